"""The reader's lines, places and refusals, and the editor that builds on them."""

from pathlib import Path

import pytest

from ipi_npi.base import limits
from ipi_npi.base.errors import InputError, Message, OptionName, Spelling
from ipi_npi.inputs.xml.document import Document
from ipi_npi.inputs.xml.editor import Editor
from ipi_npi.inputs.xml.reader import line_of, read_tree

PATH = Path("input.xml")
AWKWARD = """
<?xml version="1.0" encoding="UTF-16"?>
<!DOCTYPE simulation>
<simulation>
  <!-- Å <ghost/> isn't a tag, and neither is <!ENTITY a 'b'> -->
  <a name='x > y &amp; z'
     mode="it's"/>
  <b>1<!-- c -->2<![CDATA[<ghost>]]><?skip <ghost/> ?>&lt;</b>
</simulation>
"""


def test_elements_know_their_first_line_and_their_text():
    root = read_tree(AWKWARD, PATH)
    lines = {element.tag: line_of(element) for element in root.iter()}
    assert lines == {"simulation": 4, "a": 6, "b": 8}
    a, b = root
    assert a.attrib == {"name": "x > y & z", "mode": "it's"}
    assert b.text == "12<ghost><"
    assert AWKWARD[a.place.start : a.place.end] == "<a name='x > y &amp; z'\n     mode=\"it's\"/>"
    assert AWKWARD[b.place.inner_end : b.place.end] == "</b>"


def test_a_checkpoint_may_have_many_lines_and_one_huge_text():
    numbers = ("1.00000000e+00, " * 10 + "\n") * 70_000
    root = read_tree(f"<simulation><q>{numbers}</q><cell/></simulation>", PATH)
    assert root.findtext("q") == numbers
    assert line_of(root.find("cell")) == 70_001


def test_the_text_of_a_document_is_that_which_runs_have_hashed():
    PATH.write_text("<simulation a='1'><!-- c --><b/><c> &lt;é </c></simulation>", "utf-8")
    expected = '<simulation a="1">\n  <b />\n  <c> &lt;é </c>\n</simulation>\n'
    assert Document.read(PATH).text() == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("<!DOCTYPE a [\n<!ENTITY e 'x'>]><a>&e;</a>", "line 2: XML entity declarations"),
        ("<!DOCTYPE a SYSTEM '<!--' [<!ENTITY e 'x'><!-- -->]><a/>", "entity declarations"),
        ("<!DOCTYPE a [<!ATTLIST a units CDATA 'kelvin'>]><a/>", "attribute declarations"),
        ("<!DOCTYPE a SYSTEM 'own.dtd'>\n<a>&e;</a>", "line 2: not valid XML"),
        ("\n\n<?xml version='1.0'?>\n<a>\n</b>", "line 5: not valid XML"),
        ("<a><!-- never closed </a>", "line 1: not valid XML"),
        ("<a/></a>", "line 1: not valid XML"),
        ("", "line 1: not valid XML"),
        ("<a>" * (limits.XML_DEPTH + 1), "nested deeper"),
        ("<a>" + "<b/>" * limits.XML_ELEMENTS + "</a>", "more tags than the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(text, words):
    Path("own.dtd").write_text("<!ENTITY e 'from outside'>")
    with pytest.raises(InputError, match=words):
        read_tree(text, PATH)


def test_the_deepest_allowed_nesting_is_read():
    text = "<a>" * limits.XML_DEPTH + "</a>" * limits.XML_DEPTH
    assert len(list(read_tree(text, PATH).iter())) == limits.XML_DEPTH


def test_an_error_keeps_its_option_when_it_gets_a_line():
    document = Document(PATH, read_tree(AWKWARD, PATH))
    with pytest.raises(InputError) as caught, document.locating():
        raise InputError(Message("bad {option}", option=OptionName("beads")), "b")
    assert caught.value.spelled(Spelling.FLAG) == "input.xml, line 8: bad --beads"


def test_edits_keep_comments_quotes_and_indentation():
    editor = Editor(PATH, '<s>\n\t<!-- é -->\n\t<a k="1"/> <!-- c -->\n\t<b/>\n\t<c> 1 </c>\n</s>')
    a, b, c = editor.root
    editor.set_attribute(a, "k", "2")
    editor.add_after(a, "<n m='x'>\n  <o/>\n</n>")
    editor.remove(b)
    editor.set_text(c, "<")
    editor.commit()
    assert editor.text.split("\n") == [
        "<s>",
        "\t<!-- é -->",
        '\t<a k="2"/> <!-- c -->',
        '\t<n m="x">',
        "\t\t<o/>",
        "\t</n>",
        "\t<c> &lt; </c>",
        "</s>",
    ]
    assert str(editor.error(editor.root.find("c"), "wrong")) == "input.xml, line 5: wrong"
