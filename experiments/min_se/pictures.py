"""The figures, the tables and their captions."""

from matplotlib.figure import Figure

from xlmimo.experiments.min_se import REFERENCE
from xlmimo.experiments.min_se.counts import scheduled_users
from xlmimo.experiments.min_se.verdicts import notice
from xlmimo.experiments.shared.measured_switch import MEASURED_SWITCH
from xlmimo.experiments.shared.paper import FEWER_DROPS, USERS_LABEL
from xlmimo.experiments.shared.readings import switch_files, switch_table
from xlmimo.experiments.shared.scheduling import strategies
from xlmimo.experiments.shared.strategy_curves import draw_strategies, how_scored, split_figures
from xlmimo.pipeline import Results
from xlmimo.study import style
from xlmimo.study.captions import caption_file


def figures(results: Results) -> dict[str, Figure]:
    """The minimum SE with the threshold, the readings against Num, and the pilots that each one spends."""
    main, readings = split_figures(strategies(results.settings), REFERENCE)
    if MEASURED_SWITCH in readings:  # the reading of U_switch decides how Ana compares with Random
        main.insert(main.index("max_min") + 1, MEASURED_SWITCH)
    contents = {
        "min_se": ("min_se", "Minimum SE (bit/s/Hz)", main),
        "min_se_readings": ("gain_over_numerical", "Gain over Num (bit/s/Hz)", readings),
        "pilot_length": ("pilot_length", r"Pilots $\tau_\mathrm{p}$", main),
    }
    drawn = {}
    for name, (metric, label, names) in contents.items():
        if names:
            drawn[name] = draw_strategies(results, metric, label, "num_users", names)
            style.count_axis(drawn[name].axes[-1], USERS_LABEL)
    if (threshold := results.settings["min_se"]) is not None:
        for axes in drawn["min_se"].axes:
            axes.axhline(threshold, color="0.5", linewidth=0.6, zorder=1)
    return drawn


def files(results: Results) -> dict[str, object]:
    """The measured U_switch, the counts of scheduled UEs, and the captions."""
    tables, captions = switch_files(results.settings)
    captions |= {
        "min_se": f"Minimum SE among the U strongest UEs, {how_scored(results.settings)}. A grey line "
        "marks any threshold at which UEs are counted. Ana is Algorithm 2 or 3, and Num its sampled "
        "benchmark. The paper does not plot the greedy one, which picks its own serving sets. "
        f"{_on_the_switch(results)}{FEWER_DROPS}",
        "min_se_readings": "Minimum SE minus that of Max-Min SE (Num) on the same drops. Max-Min SE (Ana) "
        "takes U_switch from the paper's table, and can hide curves that equal it.",
        "pilot_length": "Each strategy's pilot length. Random and the greedy benchmark have the same.",
        **notice(results),
    }
    if (threshold := results.settings["min_se"]) is not None:
        tables["scheduled_users.csv"] = scheduled_users(results)
        captions["scheduled_users.csv"] = (
            f"UEs scheduled at {threshold:g} bit/s/Hz. The paper reads the count off the mean curve. In use "
            "each drop stops on its own: by the scored SE if that were known, else by the strategy's "
            "prediction. The last column says how often the threshold then really holds."
        )
    return {**tables, **caption_file(captions)}


def _on_the_switch(results: Results) -> str:
    """Why Ana is drawn twice, with the two values in each panel."""
    settings, table = results.settings, switch_table(results.settings)
    rows = table[table["correlation"] == settings["correlation"]]
    if rows.empty or "max_min" not in strategies(settings) or settings["u_switch"] is not None:
        return ""
    values = "; ".join(f"{row.operation}, {row.table:g} and {row.measured}" for row in rows.itertuples())
    return (
        "The paper does not say up to which load, U_switch, Ana uses Theorem 2, so it is drawn twice: with "
        f"the value of the paper's table, which is our reading, and with the one measured here ({values}). "
        "Where the two are equal, so are the curves. "
    )
