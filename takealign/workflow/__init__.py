"""Each command from start to finish. Nothing here prints: notices go to the `takealign` logger."""
