"""Decks and system files of any size."""

from collections.abc import Sequence

CUBICS = ["2.5*x^3 - 10.5*x^2 + 11.8*x", "0.43*x^3 - 2.69*x^2 + 4.56*x"]
Matrix = Sequence[Sequence[float]]


def amplifiers(stages: int, emitter: str = "1k") -> str:
    """Common-emitter stages, each coupled directly to the next. With 1k at its emitter, a stage has a gain near 1."""
    cards = ["Amplifier chain", "VCC vcc 0 12", "VIN n0 0 6", ".model QN NPN(IS=1e-14 BF=200 VAF=100 IKF=0.1 RB=20)"]
    for i in range(1, stages + 1):
        cards += [f"RB{i} n{i - 1} b{i} 10k", f"RG{i} b{i} 0 10k", f"RC{i} vcc n{i} 2.2k"]
        cards += [f"RE{i} e{i} 0 {emitter}", f"Q{i} n{i} b{i} e{i} QN"]
    return "\n".join(cards)


def inverters(stages: int) -> str:
    cards = ["Inverter chain", "VDD vdd 0 3.3", "VIN n0 0 1"]
    cards += [".model NM NMOS(VTO=0.6 KP=110u GAMMA=0.4 PHI=0.7 LAMBDA=0.04)"]
    cards += [".model PM PMOS(VTO=-0.7 KP=50u GAMMA=0.5 PHI=0.7 LAMBDA=0.05)"]
    for i in range(1, stages + 1):
        cards += [f"MP{i} n{i} n{i - 1} vdd vdd PM W=2u L=1u", f"MN{i} n{i} n{i - 1} 0 0 NM W=1u L=1u"]
    return "\n".join(cards)


def latches(count: int) -> str:
    """Bipolar latches on a supply that sags, so that each feels the others. They have 3^count states."""
    cards = ["Latches", "VCC supply 0 5", "RS supply vcc 10", ".model QN NPN(IS=1e-14 BF=200 VAF=100 RB=20)"]
    for i in range(count):
        for own, other in ((f"a{i}", f"b{i}"), (f"b{i}", f"a{i}")):
            cards += [f"RC{own} vcc {own} {1000 + 100 * i}", f"RB{own} {other} base{own} 10k"]
            cards += [f"Q{own} {own} base{own} 0 QN"]
    return "\n".join(cards)


def ladder(resistors: int) -> str:
    cards = ["Ladder", "V1 n0 0 10"]
    for i in range(1, resistors // 2 + 1):
        cards += [f"RS{i} n{i - 1} n{i} 1k", f"RP{i} n{i} 0 2k"]
    return "\n".join(cards)


def system(p: Matrix, q: Matrix, r: Sequence[float], variables: Sequence[str]) -> str:
    return f"P = {p}\nQ = {q}\nr = {r}\n" + "".join(f"[[variable]]\n{keys}\n" for keys in variables)


def band(g: str, low: float, high: float, segments: int, width: float) -> str:
    return f'g = "{g}"\nrange = [{low}, {high}]\nsegments = {segments}\nwidth = {width}'


def identity(n: int) -> Matrix:
    return [[int(i == j) for j in range(n)] for i in range(n)]


def two_tunnel_diodes(width: float) -> str:
    return system([[13.3, 0], [1, -1]], [[1, 1], [0, 0]], [-30, 0], [band(g, -1, 4, 100, width) for g in CUBICS])


def tunnel_diodes(n: int, variable: str) -> str:
    return system(identity(n), [[1] * n] * n, [-i for i in range(1, n + 1)], [variable] * n)


def cubes(n: int) -> str:
    constants = [-i / (2 * n) for i in range(1, n + 1)]
    return system([[-1] * n] * n, identity(n), constants, [band(f"x^3 / {2 * n}", -2.5, 2.5, 10, 0.002)] * n)


def board(count: int, name: str, include: str) -> str:
    """Op-amps on one supply, each inverting the one before."""
    cards = ["Board", include, "VCC vcc 0 12", "VEE vee 0 -12", "VIN n0 0 1"]
    for i in range(1, count + 1):
        cards += [f"RA{i} n{i - 1} m{i} 10k", f"RB{i} m{i} n{i} 10k", f"X{i} 0 m{i} vcc vee n{i} {name}"]
    return "\n".join(cards)


def summer(inputs: int) -> str:
    """Dividers of different ratios, each with a weight of its own into one summing amplifier."""
    cards = ["Summer", "V1 s 0 10", "E1 out 0 0 m 1e6"]
    for i in range(inputs):
        cards += [f"RA{i} s n{i} {10 + 3 * i}k", f"RB{i} n{i} 0 {22 - 2 * i}k", f"RC{i} n{i} m {47 + 31 * i}k"]
    return "\n".join([*cards, "RF m f 6.8k", "RG f out 2.2k", "RH f 0 47k"])
