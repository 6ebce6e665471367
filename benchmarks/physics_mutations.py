"""Do the tests notice a wrong sign or factor in the physics? It needs no reference data.

python -m benchmarks.physics_mutations [--sample COUNT [--seed SEED]] [--factor FACTOR] [PART_OF_A_PATH...]

A mutant has one change: a + and a − swapped, a leading − dropped, or a number multiplied by FACTOR. The tests run
once unchanged, which shows the lines that each reaches. Then each mutant is a fork of that process, and runs the tests
that reach its line until one fails. Kernels run as plain Python. No file is altered.
"""

import argparse
import ast
import gc
import importlib
import os
import random
import signal
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
PHYSICS = {
    "delay model": ["solver/model/*.py"],
    "thesis model": ["solver/model/thesis/*.py"],
    "noise": ["simulator/clocks.py", "simulator/atmosphere.py", "solver/noise/*.py"],
    "observing": [f"vlbisched/scheduling/observing/{name}.py" for name in ("pointing", "masks", "slew", "snr")],
}
TESTS = [
    "tests/solver/model",
    "tests/simulator/test_noise_figures.py",
    "tests/vlbisched/scheduling/observing/test_figures.py",
    "tests/vlbisched/scheduling/observing/test_slews.py",
]
TOO_SLOW_UNCOMPILED = "test_the_search_leaves_time_for_the_radar_mask"
FOLDERS = tuple(f"{ROOT / name}{os.sep}" for name in ("solver", "simulator", "vlbisched", "tests"))
TARGET = 0.95
LIMIT_S = 20  # of processor time, after which a mutant is taken to loop for ever
SURVIVED, FAILED, RAISED, HUNG = "survived", "failed an assertion", "raised an error", "hung"
_SWAPPED = {ast.Add: ast.Sub, ast.Sub: ast.Add}
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow)

_GUARD = "keeps a root, a logarithm or a quotient finite; its size is no physics"
_STEP = "the step of a numerical derivative or an interpolation, which the result does not depend on"
_HALF_TURN = "+π and −π are the same angle"
_MORE_NODES = "adds nodes that are not used"
_SECOND_ORDER = "second order in v/c: 10⁻⁸ of a partial, or a few mas of an elevation"
# Why a mutant may survive, by file name, function or constant, and expression.
EXPLAINED = {
    ("axis_offset.py", "lever", "+ 1e-12"): _GUARD,
    ("axis_offset.py", "lever", "1e-12"): _GUARD,
    ("delay.py", "_HALF_STEP_S", "0.1"): _STEP,
    ("gravity.py", "body_delays_s", "1.0"): _GUARD,
    ("ionosphere.py", "effective_frequencies", "1.0"): "the frequency of a channel that has no weight",
    ("mapping.py", "gradient_mapping", "+ 1e-12"): _GUARD,
    ("mapping.py", "gradient_mapping", "1e-12"): _GUARD,
    ("ocean_loading.py", "_DEGREES_AN_HOUR", "14.4920521"): "shifts a whole band, within which we interpolate",
    ("partials.py", "_STEP_S", "1e-06"): _STEP,
    ("sky.py", "_STEP_S", "7200.0"): _STEP,
    ("sky.py", "sky_at", "2 in np.floor(tt.min() * DAY_S / _STEP_S) - 2"): _MORE_NODES,
    ("sky.py", "sky_at", "4 in int(position.max()) + 4"): _MORE_NODES,
    ("sky.py", "sky_at", "+ np.pi"): _HALF_TURN,
    ("view.py", "per_metre", "+ dot(source, speed) / 2"): _SECOND_ORDER,
    ("view.py", "per_metre", "2 in dot(source, speed) / 2"): _SECOND_ORDER,
    ("view.py", "view_of", "- source * dot(source, speed)[:, None]"): _SECOND_ORDER,
    ("media.py", "chao_mapping", "+ 1e-15"): _GUARD,
    ("media.py", "chao_mapping", "1e-15"): _GUARD,
    ("nutation.py", "polar_motion_rad", "- np.pi"): _HALF_TURN,
    ("orientation.py", "to_1950", "+ axes * (axes @ _E_TERMS)[:, None]"): "only stretches axes that are made unit",
    ("tide.py", "_STEP_RAD", "0.0001"): _STEP,
    ("tide.py", "delay_s", "- np.pi"): _HALF_TURN,
    ("clocks.py", "toggles", "+ _toggle_amplitude_s(fault, time_s, length_s)[:, None] * np.cumprod(flips, axis=0)"): (
        "the signal is as often up as down"
    ),
    ("clocks.py", "_LEAST_LAG_S", "1e-09"): _GUARD,
    ("kernels.py", "structure", "1 in i + 1"): "computes one more sum, which is not used",
    ("kernels.py", "structure", "1e-12"): _GUARD,
    ("turbulence.py", "_NEAR_M", "28800.0"): "takes the exact sum for more rays",
    ("turbulence.py", "_LEAST_WIND_M_S", "0.001"): _GUARD,
    ("turbulence.py", "_gauss_rule", "+ np.diag(off_diagonal, -1)"): "changes only the signs within eigenvectors",
    ("turbulence.py", "equivalent_layers", "1.0"): _GUARD,
    ("pointing.py", "angles", "1.0"): "keeps a sine from passing 1 by rounding",
    ("slew.py", "NEVER_S", "1000000000.0"): "any time beyond the session will do",
    ("snr.py", "_LEAST_SINE", "0.001"): _GUARD,
    ("snr.py", "_LEAST_COSINE", "1e-30"): _GUARD,
    ("snr.py", "projected_m", "+ _LEAST_COSINE"): _GUARD,
    ("snr.py", "_NO_SIGNAL", "1e-20"): _GUARD,
    ("pointing.py", "tracked_deg", "+ 180"): _HALF_TURN,
}


@dataclass(frozen=True)
class Mutant:
    group: str
    path: Path
    statement: int  # among those at the top of the module
    node: int  # in the order in which `ast.walk` meets the statement's nodes
    function: str
    expression: str
    lines: range | None  # of the innermost statement; None if that runs on import

    @property
    def key(self) -> tuple[str, str, str]:
        return self.path.name, self.function, self.expression


def physics_files() -> Iterator[tuple[str, Path]]:
    for group, patterns in PHYSICS.items():
        for pattern in patterns:
            for path in sorted(ROOT.glob(pattern)):
                yield group, path


def module_of(path: Path):
    return importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))


def _is_index(node: ast.AST, ancestors: list[ast.AST]) -> bool:
    """Whether a node says which elements or axes to take, and so is no physics."""
    for child, parent in zip([node, *ancestors], ancestors, strict=False):
        if isinstance(parent, ast.Subscript) and child is parent.slice:
            return True
        if isinstance(parent, ast.keyword) and parent.arg == "axis":
            return True
        if isinstance(parent, ast.Call) and child is not parent.func:
            name = ast.unparse(parent.func)
            if name == "range" or name.endswith(".reshape"):
                return True
    return False


def _expression(node: ast.AST, parent: ast.AST) -> str:
    """A short name for the sign or the factor that a node is; "" if it is neither."""
    if isinstance(node, ast.BinOp | ast.AugAssign) and type(node.op) in _SWAPPED:
        term = node.right if isinstance(node, ast.BinOp) else node.value
        return f"{'+' if isinstance(node.op, ast.Add) else '-'} {ast.unparse(term)}"
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return ast.unparse(node)
    if isinstance(node, ast.Constant) and type(node.value) in (float, complex) and node.value:
        return repr(node.value)
    if isinstance(node, ast.Constant) and type(node.value) is int and node.value:
        if isinstance(parent, ast.BinOp | ast.AugAssign) and isinstance(parent.op, _ARITHMETIC):
            return f"{node.value} in {ast.unparse(parent)}"
        if isinstance(parent, ast.UnaryOp) and node.value > 1:
            return repr(node.value)
    return ""


def mutants_of(group: str, path: Path) -> Iterator[Mutant]:
    for count, statement in enumerate(ast.parse(path.read_text()).body):
        ancestors_of: dict[ast.AST, list[ast.AST]] = {statement: []}
        for index, node in enumerate(ast.walk(statement)):
            ancestors = ancestors_of[node]
            for child in ast.iter_child_nodes(node):
                ancestors_of[child] = [node, *ancestors]
            expression = _expression(node, ancestors[0]) if ancestors else ""
            if not expression or _is_index(node, ancestors):
                continue
            functions = [one.name for one in ancestors if isinstance(one, ast.FunctionDef)]
            innermost = next(one for one in (node, *ancestors) if isinstance(one, ast.stmt))
            lines = range(innermost.lineno, innermost.end_lineno + 1) if functions else None
            name = functions[-1] if functions else ast.unparse(innermost).split(" =")[0].split(":")[0]
            yield Mutant(group, path, count, index, name, expression, lines)


def _change(node: ast.AST, factor: float) -> None:
    if isinstance(node, ast.Constant):
        node.value *= factor
    elif isinstance(node, ast.UnaryOp):
        node.op = ast.UAdd()
    else:
        node.op = _SWAPPED[type(node.op)]()


def _own_modules() -> list:
    """By their files, since pytest gives the tests' modules names of its own."""
    return [module for module in sys.modules.values() if str(vars(module).get("__file__")).startswith(FOLDERS)]


def _run_in(module, statements: list[ast.stmt]) -> None:
    exec(compile(ast.Module(statements, []), module.__file__, "exec"), vars(module))


def _assignments_from(module, name: str) -> list[ast.stmt]:
    """The constants that a module derives from one that it imports."""
    return [
        statement
        for statement in ast.parse(Path(module.__file__).read_text()).body
        if isinstance(statement, ast.Assign | ast.AnnAssign)
        and any(isinstance(node, ast.Name) and node.id == name for node in ast.walk(statement.value or statement))
    ]


def install(mutant: Mutant, factor: float) -> None:
    """Run the changed statement in its module, and hand what it defines to the modules that imported the old one."""
    module = module_of(mutant.path)
    body = ast.parse(mutant.path.read_text()).body
    statement = body[mutant.statement]
    _change(list(ast.walk(statement))[mutant.node], factor)
    statements = [statement]
    if mutant.lines is None:  # later constants may be derived from this one
        statements += [one for one in body[mutant.statement + 1 :] if isinstance(one, ast.Assign | ast.AnnAssign)]
    before = dict(vars(module))
    _run_in(module, statements)
    if isinstance(statement, ast.ClassDef) and mutant.lines is not None:  # a method, which existing objects get too
        old_class = before[statement.name]
        setattr(old_class, mutant.function, vars(getattr(module, statement.name))[mutant.function])
        setattr(module, statement.name, old_class)
    for name, old in before.items():
        new = getattr(module, name)
        if new is not old:
            for other in _own_modules():
                if vars(other).get(name) is old:
                    setattr(other, name, new)
                    if mutant.lines is None:
                        _run_in(other, _assignments_from(other, name))


class Record(np.void):
    """An element of a structured array whose fields are attributes, as they are in compiled code."""

    def __getattribute__(self, name: str):
        if name not in super().__getattribute__("dtype").fields:
            return super().__getattribute__(name)
        field = self[name]
        if isinstance(field, np.ndarray) and field.dtype.names:
            return field.view((Record, field.dtype))
        return field

    def __setattr__(self, name: str, value) -> None:
        self[name] = value


def stand_in_for_numba() -> None:
    """Give plain Python what only compiled code has: a record's fields as attributes, and casts of bits."""
    casts = {"_bits": lambda x: np.float32(x).view(np.int32), "_number": lambda x: np.int32(x).view(np.float32)}
    for module in _own_modules():
        for name, value in list(vars(module).items()):
            if isinstance(value, np.dtype) and value.names:
                setattr(module, name, np.dtype((Record, value)))
            elif name in casts and type(value).__module__.startswith("numba"):
                setattr(module, name, casts[name])


def forget_results() -> None:
    """Whatever was cached was computed without the mutant."""
    for module in _own_modules():
        for value in list(vars(module).values()):
            if hasattr(value, "cache_clear") and value.__module__ == module.__name__:
                value.cache_clear()


class Trial:
    """A pytest plug-in that takes over the loop over the tests."""

    def __init__(self, mutants: list[Mutant], factor: float) -> None:
        self.mutants = mutants
        self.factor = factor
        self.outcomes: dict[Mutant, str] = {}
        self.reached: dict[pytest.Item, dict[str, set[int]]] = {}  # by test and file: the lines
        self.seconds: dict[pytest.Item, float] = {}
        self.catches: Counter = Counter()  # by file, function and test
        self.report_to: int | None = None  # in a fork: the pipe to its parent

    def pytest_collectreport(self, report) -> None:
        if report.failed:
            raise SystemExit(str(report.longrepr))

    def pytest_runtest_makereport(self, item, call) -> None:
        if call.excinfo is None:
            return
        if self.report_to is None:
            raise SystemExit(f"{item.nodeid} fails without any mutant:\n{call.excinfo.getrepr(style='short')}")
        outcome = FAILED if call.excinfo.errisinstance(AssertionError) else RAISED
        os.write(self.report_to, f"{outcome}\n{item.nodeid}".encode())
        os._exit(0)

    def pytest_runtestloop(self, session) -> bool:
        for _, path in physics_files():
            module_of(path)
        stand_in_for_numba()
        for item in session.items:
            needs_reference_data = any(item.iter_markers("skipif"))
            if not needs_reference_data and item.name != TOO_SLOW_UNCOMPILED:
                self._trace(item)
        gc.freeze()  # or each fork would copy every page that its collector visits
        for mutant in self.mutants:
            self.outcomes[mutant] = self._try(mutant)
        return True

    def _trace(self, item) -> None:
        files = {str(mutant.path) for mutant in self.mutants}
        reached = defaultdict(set)

        def note(frame, _event, _argument):
            if frame.f_code.co_filename not in files:
                return None
            reached[frame.f_code.co_filename].add(frame.f_lineno)
            return note

        began = time.process_time()
        _trace_all_threads(note)
        item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
        _trace_all_threads(None)
        self.seconds[item] = time.process_time() - began
        self.reached[item] = reached
        forget_results()

    def _tests_for(self, mutant: Mutant) -> list:
        """Those that reach it: first the ones that caught its neighbours, then the quickest."""
        tests = []
        for item, reached in self.reached.items():
            lines = reached.get(str(mutant.path))
            if lines and (mutant.lines is None or not lines.isdisjoint(mutant.lines)):
                tests.append(item)
        return sorted(tests, key=lambda item: (-self.catches[*mutant.key[:2], item.nodeid], self.seconds[item]))

    def _try(self, mutant: Mutant) -> str:
        tests = self._tests_for(mutant)
        reading, writing = os.pipe()
        child = os.fork()
        if child == 0:
            self.report_to = writing
            self._run_in_fork(mutant, tests)
        os.close(writing)
        with os.fdopen(reading) as pipe:
            outcome, _, test = pipe.read().partition("\n")
        _, status = os.waitpid(child, 0)
        self.catches[*mutant.key[:2], test] += 1
        if os.waitstatus_to_exitcode(status) == -signal.SIGVTALRM:
            return HUNG
        if not outcome:
            raise SystemExit(f"no answer from the mutant {mutant.key}")
        return outcome

    def _run_in_fork(self, mutant: Mutant, tests: list) -> None:
        try:
            signal.setitimer(signal.ITIMER_VIRTUAL, LIMIT_S)
            try:
                install(mutant, self.factor)
            except (ArithmeticError, TypeError, ValueError):  # the module could not have been imported
                os.write(self.report_to, RAISED.encode())
                return
            for item, following in zip(tests, [*tests[1:], None], strict=False):
                item.ihook.pytest_runtest_protocol(item=item, nextitem=following)
            os.write(self.report_to, SURVIVED.encode())
        finally:
            os._exit(0)


def _trace_all_threads(function) -> None:
    sys.settrace(function)
    threading.settrace(function)


def report(outcomes: dict[Mutant, str], every_survivor: bool) -> bool:
    """Print the survivors and the counts. True if the target is met and every survivor is explained."""
    survivors = [mutant for mutant, outcome in outcomes.items() if outcome == SURVIVED]
    unexplained = [mutant for mutant in survivors if mutant.key not in EXPLAINED]
    for mutant in survivors if every_survivor else unexplained:
        reason = EXPLAINED.get(mutant.key, "NOT EXPLAINED")
        print(f"{mutant.path.relative_to(ROOT)}, {mutant.function}, `{mutant.expression}`: {reason}")
    for group, count in Counter(mutant.group for mutant in outcomes).items():
        print(f"{group}: {count - sum(mutant.group == group for mutant in survivors)} of {count} caught")
    print(", ".join(f"{count} {outcome}" for outcome, count in Counter(outcomes.values()).most_common()))
    share = 1 - len(survivors) / len(outcomes)
    print(f"{share:.1%} of {len(outcomes)} caught; {len(unexplained)} survivors are not explained")
    return share >= TARGET and not unexplained


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="only the files whose paths contain one of these")
    parser.add_argument("--sample", type=int, help="try only so many mutants, drawn at random")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--factor", type=float, default=2, help="what a number is multiplied by (default: 2)")
    parser.add_argument("--unexplained", action="store_true", help="list only the survivors that are not explained")
    options = parser.parse_args()
    mutants = [
        mutant
        for group, path in physics_files()
        if not options.parts or any(part in path.relative_to(ROOT).as_posix() for part in options.parts)
        for mutant in mutants_of(group, path)
    ]
    if not mutants:
        parser.error("no file of the physics has such a path")
    if options.sample and options.sample < len(mutants):
        print(f"A sample of {options.sample} of {len(mutants)} mutants, with seed {options.seed}")
        drawn = set(random.Random(options.seed).sample(mutants, options.sample))
        mutants = [mutant for mutant in mutants if mutant in drawn]
    trial = Trial(mutants, options.factor)
    arguments = ["-s", "--assert=plain", "-o", "addopts=", "-p", "no:terminal", "-p", "no:cacheprovider"]
    if pytest.main([*arguments, *(str(ROOT / name) for name in TESTS)], plugins=[trial]) or not trial.outcomes:
        raise SystemExit("the tests could not be run")
    return not report(trial.outcomes, not options.unexplained)


if __name__ == "__main__":
    # Before numba is imported. With one thread in the libraries, forking is safe.
    os.environ.update(NUMBA_DISABLE_JIT="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    sys.exit(main())
