"""Griffe extensions for the API reference."""

import re

import griffe


class WithoutAttributes(griffe.Extension):
    """A class's own docstring describes them. Inspection would give each that of its type."""

    def on_class_members(self, *, cls, **_):
        for name, member in list(cls.members.items()):
            if not member.is_alias and member.is_attribute:
                del cls.members[name]


class OptionsAmongParameters(griffe.Extension):
    """The theme gives "Other Parameters" no title, so they would seem to be returned."""

    def on_function_instance(self, *, func, **_):
        if func.docstring:
            sections = r"(?s)\n(\nReturns\n.*?)\nOther Parameters\n-+(\n.*?)(?=\n\w+\n---|\Z)"
            func.docstring.value = re.sub(sections, r"\2\n\1", func.docstring.value)
