"""XML, read without entities or anything external."""

from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from pipelines.readers import limits
from pipelines.readers.document import Document
from pipelines.readers.text import decode


def parse_xml(document: Document) -> Element:
    """The root, with namespaces dropped from every tag: REE changes them with each schema version."""
    limits.check_size(document.place, len(document.content), limits.MAX_XML_BYTES)
    limits.check_count(document.place, document.content.count(b"<"), "tags", limits.MAX_ITEMS)
    try:
        # Decoded first, since an editor that saves in another encoding leaves the declaration as it was.
        root: Element = fromstring(decode(document).lstrip())
    except DefusedXmlException as error:
        raise document.error("it declares XML entities, which Cuadre does not read") from error
    except ParseError as error:
        cause = str(error).partition(":")[0]
        raise document.error(f"the XML is damaged or cut short ({cause})", f"line {error.position[0]}") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
