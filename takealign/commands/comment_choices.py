"""Ticking the artist's comments off."""

from collections.abc import Iterator

from msgspec.structs import replace

from takealign.model.choices import Choices
from takealign.model.decisions import Comment
from takealign.model.project import Project
from takealign.util.errors import TakealignError


def on_comments(choices: Choices, project: Project) -> Iterator[Comment]:
    """Mark each comment that is named as done, or as open again."""
    comments = {one.number: one for one in project.decided(Comment)}
    for number, done in choices.done.items():
        if number not in comments:
            raise TakealignError(
                f"There is no comment {number}. `takealign version OUT` lists them."
            )
        yield replace(comments[number], done=done)
