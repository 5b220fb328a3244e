"""From placed takes to an edit: cut points, flaws, and the choice of takes."""
