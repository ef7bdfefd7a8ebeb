"""report.html of a reproduction."""

from collections.abc import Mapping

from ..reporting import page
from ..reporting.report import provenance
from .experiments import Measurements
from .tables import claim_sections

_CAPTIONS = {
    "convergence": "RBMM's delays by iteration, as means over slots.",
    "cpu_speed": "Mean TPD and gap against CPU speed.",
    "bandwidth": "Mean TPD against subchannel bandwidth, for each computation intensity.",
    "partition": "RBMM's partitions of the first tasks of one slot. Numbers are the local parts.",
    "gap_against_time": "Gap against time per decision. The paper has no such figure.",
}


def paper_report(measured: Measurements, pngs: Mapping[str, bytes], command: str) -> str:
    """The claims, and the figures in `pngs` by name."""
    parts = [page.element("h2", "Claims")]
    for lead, header, rows in claim_sections(measured):
        parts += [page.element("p", lead), page.table(header, rows, "words")]
    parts += [
        page.element("h2", "Figures"),
        page.element("p", "Error bars are 95 % intervals.", "note"),
        *(page.figures([(png, _CAPTIONS[name])], "image/png") for name, png in pngs.items()),
        *provenance(measured.main, measured.main.scenario, command),
    ]
    return page.page("vfc-gym reproduction of the paper", parts)
