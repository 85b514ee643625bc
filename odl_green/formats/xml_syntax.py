"""XML text into a small tree that remembers lines. Names lose their namespace and their letter case."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from odl_green.formats.limits import MAX_DEPTH, MAX_XML_TAGS, TOO_DEEP
from odl_green.formats.notes import fault


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def all(self, tag: str, *deeper: str) -> Iterator["Element"]:
        """The elements at that path below this one."""
        for child in self.children:
            if child.tag == tag:
                yield from child.all(*deeper) if deeper else (child,)

    def value(self, *path: str) -> str | None:
        """The text of the first element at that path."""
        return next((element.text for element in self.all(*path)), None)


class _Builder:
    def __init__(self, source: str, first_line: int) -> None:
        self._source, self._first_line = source, first_line
        self._open = [Element("", {}, 0)]
        self._texts: list[list[str]] = [[]]
        self.parser = DefusedXMLParser(target=self, forbid_dtd=True)

    @property
    def line(self) -> int:
        line: int = self.parser.parser.CurrentLineNumber
        return self._first_line + line

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) > MAX_DEPTH:
            raise fault(self._source, self.line, TOO_DEEP)
        plain = {key.lower(): value.strip() for key, value in attributes.items()}
        element = Element(tag.rpartition("}")[2].lower(), plain, self.line)
        self._open[-1].children.append(element)
        self._open.append(element)
        self._texts.append([])

    def data(self, text: str) -> None:
        self._texts[-1].append(text)

    def end(self, tag: str) -> None:
        self._open.pop().text = "".join(self._texts.pop()).strip()

    @property
    def root(self) -> Element:
        return self._open[0].children[0]


def parse_xml(text: str, source: str) -> Element:
    if text.count("<") > MAX_XML_TAGS:
        raise fault(source, None, f"has more than the limit of {MAX_XML_TAGS:,} tags")
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    builder = _Builder(source, skipped)
    try:
        builder.parser.feed(body)
        builder.parser.close()
    except DefusedXmlException:
        raise fault(
            source, builder.line, "XML entities and DOCTYPE declarations are refused; remove them"
        ) from None
    except ParseError as error:
        raise fault(
            source, skipped + error.position[0], f"is not valid XML: {ErrorString(error.code)}"
        ) from None
    return builder.root
