"""A stage's figures in words, for the terminal and the report."""

from odl_green.studies.upgrade.result import Stage

STAGE_COLUMNS = (
    "stage",
    "switches",
    "spent",
    "cables off",
    "saving",
    "controllable",
    "peak load",
    "kWh saved",
    "money saved",
)


def stage_row(stage: Stage) -> tuple[object, ...]:
    return (
        stage.number,
        len(stage.upgrade),
        f"{stage.spent:,.2f}",
        f"{stage.cables_off} of {stage.cables_total}",
        f"{stage.saving:.2%}",
        f"{stage.controllability:.1%}",
        f"{stage.peak_utilization:.1%}",
        f"{stage.kwh_saved:,.0f}",
        f"{stage.money_saved:,.2f}",
    )
