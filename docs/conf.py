"""Settings of the manual's site, which `make docs` builds from the repository's own pages.

The source folder is the whole repository, so that a link works the same in both places. The tables
of contents, which would not read well in the repository, are added to the pages as they are read.
"""

import inspect
import shutil
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from numpydoc.xref import DEFAULT_LINKS
from sphinx import addnodes
from sphinx.transforms import SphinxTransform

import explife

HERE = Path(__file__).parent
CONTENTS = {
    "README": [
        "docs/tutorial",
        "docs/command-line",
        "docs/writing-a-study",
        "docs/reference",
        "docs/findings",
        "docs/methods",
        "CONTRIBUTING",
    ],
    "docs/tutorial": ["notebooks/*"],
    "docs/command-line": ["data-files"],
    "docs/writing-a-study": ["own-design", "stored-format"],
    "docs/reference": ["api/*"],
    "docs/methods": ["by-hand", "verification", "performance", "../results/README", "bibliography"],
    "CONTRIBUTING": ["docs/architecture"],
}

project, release = "explife", explife.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.viewcode", "numpydoc"]
root_doc = "README"
include_patterns = ["*.md", "docs/**.md", "docs/api/*.rst", "results/README.md"]
default_role = "code"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode, nb_execution_timeout, nb_execution_raise_on_error = "force", 300, True
nb_execution_in_temp = True
autodoc_typehints, autodoc_member_order = "none", "bysource"
numpydoc_show_class_members = False
# A type in a docstring links to its page if it is one of ours. Other types stay as text.
numpydoc_xref_param_type, numpydoc_xref_ignore = True, "all"
numpydoc_xref_aliases = {name: name for name in DEFAULT_LINKS} | {
    name: f"explife.{name}" for name in explife.__all__ if inspect.isclass(getattr(explife, name))
}
# A link to one of our names that leads nowhere is a warning, which fails the build.
nitpicky, nitpick_ignore_regex = True, [("py:.*", r"(?!~?explife\.).*")]
# Curled quotes would break an option such as "less" when it is copied.
smartquotes = False

html_theme = "pydata_sphinx_theme"
html_title = f"explife {release}"
html_math_renderer = "mathml"
html_show_copyright = html_show_sourcelink = False
html_theme_options = {
    "header_links_before_dropdown": 7,
    "navbar_align": "left",
    "navbar_persistent": ["search-button"],
    "show_prev_next": False,
    # The reference's table of models needs the whole width of the page.
    "secondary_sidebar_items": {"**": ["page-toc"], "docs/reference": []},
}
html_sidebars = {"README": [], "docs/findings": [], "docs/reference": []}
html_static_path, html_css_files = ["site.css"], ["site.css"]


def write_api_pages(app):
    """Write one page for each public name, which autodoc fills from its docstring."""
    shutil.rmtree(HERE / "api", ignore_errors=True)
    (HERE / "api").mkdir()
    for name in explife.__all__:
        directive = f".. autofunction:: explife.{name}"
        if is_class := inspect.isclass(getattr(explife, name)):
            inherited = "object, tuple, BaseException, ValueError"
            directive = (
                f".. autoclass:: explife.{name}\n   :members:\n   :inherited-members: {inherited}"
            )
        # `Plan` and `plan` need different files where file names ignore case.
        page = HERE / "api" / (f"{name}-class.rst" if is_class else f"{name}.rst")
        page.write_text(f"{name}\n{'=' * len(name)}\n\n{directive}\n", "utf-8")


def add_contents(app, page, source):
    if page in CONTENTS:
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\n" + "\n".join(CONTENTS[page]) + "\n```\n"


def link_references(app, what, name, thing, options, lines):
    """Point from a docstring's References to the bibliography."""
    if ".. rubric:: References" in lines:
        heading = lines.index(".. rubric:: References")
        lines[heading + 1 : heading + 1] = [
            "",
            "From the :doc:`bibliography </docs/bibliography>`:",
        ]


class LinkPublicNames(SphinxTransform):
    """Turn a public name in code type into a link to its page."""

    default_priority = 800

    def apply(self):
        for code in list(self.document.findall(nodes.literal)):
            name = code.astext().removeprefix("el.").partition("(")[0]
            if name in explife.__all__ and isinstance(code.parent, nodes.paragraph):
                target = {"refdomain": "py", "reftype": "obj", "reftarget": f"explife.{name}"}
                code.parent.replace(code, addnodes.pending_xref("", code.deepcopy(), **target))


def write_mathml(writer, node):
    """Render a formula as MathML, which a browser shows with no script and no network."""
    is_block = isinstance(node, nodes.math_block)
    for formula in node.astext().strip().split("\n\n"):
        mathml = tex2mathml(formula, as_block=is_block)
        writer.body.append(f'<div class="formula">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def copy_front_page(app, error):
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    app.connect("builder-inited", write_api_pages)
    app.connect("source-read", add_contents)
    app.connect("autodoc-process-docstring", link_references, priority=900)
    app.connect("build-finished", copy_front_page)
    app.add_transform(LinkPublicNames)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
