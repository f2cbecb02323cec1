"""Reruns the benchmarks of docs/benchmarks.md, and prints their tables."""

import argparse
import importlib.util
import itertools
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import decisions
import peers
import problems
import reviews
import scale
from measure import RELEASE, RESISTORS, ROOT, THREADS, Run, Setting, biasbox, header, row

# A run of the full review that is not complete after so many seconds is given up.
PATIENCE = 12
SMOOTH_DIODE = f'g = "{problems.CUBICS[0]}"\nrange = [-10, 10]'


def boxes(run: Run) -> int:
    return sum(int(found["boxes"]) for found in run.result["sets"])


def variation(setting: Setting) -> None:
    header("Deck", "ngspice", "Share of range", "Reached", "Speed-up", "Guaranteed", "Speed-up", "Complete", "Speed-up")
    ratios: dict[str, list[float]] = {"reached": [], "guaranteed": [], "complete": []}
    for review in [reviews.of_amplifier(*amplifier) for amplifier in setting.amplifiers] + reviews.of_samples():
        flags = (*review.flags, "--threads", THREADS, "--time-limit", PATIENCE)
        runs = {level: biasbox("op", review.deck, *flags, "--level", level) for level in ratios}
        result = runs["reached"].result
        deck, draws = reviews.draws(review, {part["name"]: part["nominal"] for part in result["parameters"]})
        seconds, seen = peers.monte_carlo(deck, review.probe, draws, setting.scratch)
        ends = [found["reached"][review.probe] for found in result["sets"]]
        reached = max(end["max"]["value"] for end in ends) - min(end["min"]["value"] for end in ends)
        cells = [f"{seconds:.3g} s", f"{seen / reached:.0%}"]
        for level, run in runs.items():
            ratios[level] += [seconds / run.seconds] if run.has_got(level) else []
            cells += [run.time_to(level), f"{seconds / run.seconds:.2g}" if run.has_got(level) else ""]
        row(review.deck.stem, *cells)
    means = [(f"{len(got)} decks", f"{statistics.geometric_mean(got):.2g}" if got else "") for got in ratios.values()]
    row("Geometric mean", "", "", *(cell for mean in means for cell in mean))


def second_level(setting: Setting) -> None:
    header("Emitter resistor", "Stages", "Parameters", "Time", "Memory", "Bounds over range reached")
    for emitter, stages in itertools.product(("2.2k", "1k"), (10, 100)):
        deck, probe = setting.file("deck.cir", problems.amplifiers(stages, emitter)), f"v(n{stages})"
        flags = ("--threads", THREADS, "--level", "guaranteed", "--gap", "25%")
        run = biasbox("op", deck, *reviews.of_amplifier(deck, probe).flags, *flags, watches_memory=True)
        gap = run.result["sets"][0]["reached"][probe]["gap"]
        ratio = "" if gap is None else f"{1 + gap:.2f}"
        parameters = len(run.result["parameters"])
        row(emitter, stages, parameters, run.time_to("guaranteed"), f"{run.megabytes:.0f} MB", ratio)


def monte_carlo(setting: Setting) -> None:
    header("Deck", "ngspice", "Share of range", "biasbox, 1 thread", "Speed-up", "2 threads", "Speed-up", "Gap")
    for deck, probe in setting.amplifiers:
        runs = [biasbox("op", deck, *RESISTORS, "--probe", probe, "--threads", threads) for threads in (1, THREADS)]
        result = runs[0].result
        nominal = {part["name"]: part["nominal"] for part in result["parameters"]}
        text = deck.read_text(errors="replace")
        seconds, seen = peers.monte_carlo(text, probe, peers.resistor_draws(nominal), setting.scratch)
        reached = result["sets"][0]["reached"][probe]
        share = seen / (reached["max"]["value"] - reached["min"]["value"])
        ours = [cell for run in runs for cell in (run.time, f"{seconds / run.seconds:.1f}")]
        row(deck.stem, f"{seconds:.3g} s", f"{share:.0%}", *ours, f"{reached['gap']:.2%}")


def lp(setting: Setting) -> None:
    header("Deck", "HiGHS", "Dense kernel", "Speed-up")
    for deck, _ in setting.amplifiers:
        highs, dense = (biasbox("op", deck, "--lp", solver, "--threads", 1) for solver in ("highs", "dense"))
        row(deck.stem, highs.time, dense.time, f"{highs.seconds / dense.seconds:.1f}")


def cplex(setting: Setting) -> None:
    if importlib.util.find_spec("cplex") is None:
        print("The `cplex` package is not installed.")
        return
    systems = {
        "Example 6, n = 40": problems.cubes(40),
        "Example 5, 40 segments": problems.tunnel_diodes(10, problems.band(problems.CUBICS[0], -1, 4, 40, 0.4)),
        "Example 3, width 0.8": problems.two_tunnel_diodes(0.8),
    }
    header("System", "CPLEX", "Its solutions", "biasbox", "Boxes", "Speed-up")
    ratios = []
    for name, text in systems.items():
        path, model = setting.file("system.toml", text), setting.scratch / "system.lp"
        subprocess.run([RELEASE / "biasbox", "export", path, "--format", "lp", "-o", model], check=True)
        seconds, count = peers.solution_pool(model, THREADS)
        run = biasbox("solve", path, "--threads", THREADS)
        ratios.append(seconds / run.seconds)
        row(name, f"{seconds:.3g} s", count, run.time, boxes(run), f"{ratios[-1]:.0f}")
    row("Geometric mean", "", "", "", "", f"{statistics.geometric_mean(ratios):.0f}")


def systems(setting: Setting) -> None:
    cases = {
        "Example 5": (ROOT / "examples/systems/example5_ten_tunnel_diodes.toml").read_text(),
        "Example 6, n = 100": problems.cubes(100),
        "Example 6, n = 500": problems.cubes(500),
        "1,000 smooth tunnel diodes": problems.tunnel_diodes(1000, SMOOTH_DIODE),
    }
    header("System", "Boxes", "Time", "Memory")
    for name, text in cases.items():
        run = biasbox("solve", setting.file("system.toml", text), "--threads", THREADS, watches_memory=True)
        row(name, boxes(run), run.time, f"{run.megabytes:.0f} MB")


def growth(setting: Setting) -> None:
    families: list[tuple[str, Callable[[int], str], int, tuple[str, ...]]] = [
        ("Amplifier stages", problems.amplifiers, 10, ()),
        ("Amplifier stages, R ±5%", problems.amplifiers, 10, RESISTORS),
        ("CMOS inverters", problems.inverters, 10, ()),
        ("Ladder, R ±5%", problems.ladder, 100, (*RESISTORS, "--probe", "v(n5)")),
        ("Ladder", problems.ladder, 10_000, ()),
    ]
    header("Circuit", "Size", "Time", "Memory", "Ten times the size", "Memory", "Time ratio", "Memory ratio")
    for name, deck, size, flags in families:
        small, large = (
            biasbox("op", setting.file("deck.cir", deck(n)), *flags, "--threads", THREADS, watches_memory=True)
            for n in (size, 10 * size)
        )
        cells = [cell for run in (small, large) for cell in (run.time, f"{run.megabytes:.0f} MB")]
        ratios = large.seconds / small.seconds, large.megabytes / max(small.megabytes, 1)
        row(name, f"{size:,}", *cells, *(f"{ratio:.1f}" for ratio in ratios))


def threads(setting: Setting) -> None:
    deck = setting.file("deck.cir", problems.latches(6))
    one, two = (biasbox("op", deck, "--threads", count) for count in (1, THREADS))
    stopped = biasbox("op", deck, "--threads", 1, "--time-limit", 1)
    header("States", "1 thread", "2 threads", "Speed-up", "With a limit of 1 s")
    row(len(one.result["sets"]), one.time, two.time, f"{one.seconds / two.seconds:.2f}", stopped.time)


def tactics(setting: Setting) -> None:
    names = ["bandgap", "common_emitter", "four_transistors", "regulator", "schmitt_trigger", "tunnel_diodes"]
    decks = [ROOT / f"netlists/{name}.cir" for name in names] + [deck for deck, _ in setting.amplifiers]
    subprocess.run([RELEASE / "examples/tactics", *decks], check=True)


def main() -> None:
    tables = [variation, second_level, monte_carlo, decisions.sampling, decisions.assignment, scale.boards, scale.kits]
    tables += [scale.pieces, lp, cplex, systems, growth, threads, tactics, scale.first_answer]
    benchmarks = {run.__name__: run for run in tables}
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--only", action="append", choices=benchmarks, help="run this benchmark alone (repeatable)")
    parser.add_argument("--deck", action="append", nargs=2, metavar=("PATH", "PROBE"), help="add an amplifier")
    parser.add_argument("--opamp", nargs=2, metavar=("LIBRARY", "NAME"), help="the op-amp of the boards")
    parser.add_argument("--kit", action="append", type=Path, default=[], metavar="DECK", help="add a deck on a kit")
    arguments = parser.parse_args()
    opamp = (Path(arguments.opamp[0]).resolve(), arguments.opamp[1]) if arguments.opamp else None
    amplifiers = [(ROOT / "netlists/opamp.cir", "v(out)")]
    amplifiers += [(Path(path), probe.lower()) for path, probe in arguments.deck or []]
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.only or benchmarks:
            print(f"\n## {name}\n", flush=True)
            benchmarks[name](Setting(amplifiers, Path(scratch), opamp, arguments.kit))


if __name__ == "__main__":
    main()
