"""What drudg, the recorders and DiFX demand of a schedule, beside scans that can be observed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from vlbisched.formats import names
from vlbisched.scheduling.model.modes import backends
from vlbisched.scheduling.model.modes.records import Recording
from vlbisched.scheduling.model.schedule import OTHER_SOFTWARE, OURS, Antenna, Schedule, Setup
from vlbisched.scheduling.model.station_limits import station_plan

LONGEST_VEX_COMMENT = 128
_DRUDG_STATIONS = 40
_DRUDG_MASK_POINTS = 60
_DRUDG_NAME_LETTERS = 8
_LOST_BY_TAPE_TYPE = ("MARK6", "FLEXBUFF")


def station_faults(schedule: Schedule) -> list[str]:
    """Why a station could not run the schedule, and what is wrong with the file that it was read from."""
    faults = [*schedule.original.faults]
    if schedule.setup.software != OTHER_SOFTWARE:
        faults += _set_up_problems(schedule)
        if _is_for_service(schedule.setup):
            faults += _unrecorded(schedule)
        for minute in names.overfull_minutes(names.scan_names(schedule)):
            faults.append(
                f"more than {names.MOST_SCANS_A_MINUTE} scans start in {minute}, and drudg has no names for them"
            )
    return faults


def station_warnings(schedule: Schedule) -> list[str]:
    """Not every station of another kind of program's schedule uses drudg, so there its demands are only warnings."""
    setup = schedule.setup
    if setup.software == OTHER_SOFTWARE:
        return [f"by drudg's rules, {problem}" for problem in _set_up_problems(schedule)]
    antennas = _observing(schedule)
    warnings = list(_beyond_drudg(antennas))
    if bare := [
        one.name for one in antennas if backends.is_broadband(one.equipment) and one.name not in setup.procedures
    ]:
        warnings.append(
            f"there are no procedures for {', '.join(bare)}, who must use their own; to send some, run "
            "`vlbisched fetch vgos` or give a procs.cat by --data"
        )
    if setup.software != OURS:
        return warnings
    if not _is_for_service(setup):
        warnings += _unrecorded(schedule)
    if names.session_name(setup.name) != setup.name:
        warnings.append(
            f"recorders take eight letters and digits, so the files call it {names.session_name(setup.name)}"
        )
    return warnings


def _is_for_service(setup: Setup) -> bool:
    """A schedule under a programme goes out to the stations. Any other may well be a study's."""
    return setup.software == OURS and bool(setup.plan.programme)


def _unrecorded(schedule: Schedule) -> Iterator[str]:
    """A plan that itself names such a recorder has taken note of it."""
    for antenna in _observing(schedule):
        recorder = antenna.equipment.recorder
        if recorder.upper() not in backends.DISK_RECORDERS and not station_plan(schedule.setup, antenna).recorder:
            yield (
                f"{antenna.name} gets no record commands from drudg, since its recorder is {recorder}; give its true "
                f'recorder under [station.{antenna.name}], or recorder = "{recorder}" if its own software records'
            )


def _observing(schedule: Schedule) -> list[Antenna]:
    busy = {station for scan in schedule.scans for station in scan.stations}
    return [antenna for antenna in schedule.setup.antennas if antenna.name in busy]


def _set_up_problems(schedule: Schedule) -> Iterator[str]:
    setup = schedule.setup
    for antenna in _observing(schedule):
        if setup.software != OTHER_SOFTWARE:
            yield from (f"{antenna.name}: {words}" for words in backends.unknown_equipment(antenna.equipment))
        for recording in setup.recordings:
            mode = recording.stations.get(antenna.name)
            if mode and (reasons := list(backends.obstacles(antenna.equipment, mode))):
                yield f"{antenna.name} cannot run mode {recording.name}: {'; '.join(reasons)}"


def _beyond_drudg(antennas: Sequence[Antenna]) -> Iterator[str]:
    if len(antennas) > _DRUDG_STATIONS:
        yield f"drudg reads no schedule of more than {_DRUDG_STATIONS} stations"
    for antenna in antennas:
        if len(antenna.name) > _DRUDG_NAME_LETTERS:
            yield f"drudg reads no station name of more than {_DRUDG_NAME_LETTERS} letters, such as {antenna.name}"
        if len(antenna.horizon) > 2 * _DRUDG_MASK_POINTS:
            yield f"drudg reads no mask of more than {_DRUDG_MASK_POINTS} points, such as that of {antenna.name}"


def _on_disks(antennas: Iterable[Antenna]) -> bool:
    return any(antenna.equipment.recorder.upper() in backends.DISK_RECORDERS for antenna in antennas)


def heading_faults(session: str, tape_types: Mapping[str, str], antennas: Sequence[Antenna]) -> Iterator[str]:
    """`tape_types` has the file's TAPE_TYPE lines, by upper-case station code."""
    if _on_disks(antennas) and not names.SESSION_NAME.fullmatch(session):
        yield f"recorders refuse the session name {session[:40]}: it must be up to eight letters and digits"
    for antenna in antennas:
        if tape_types.get(antenna.code.upper(), tape_types.get("_")) in _LOST_BY_TAPE_TYPE:
            yield f"{antenna.name} would record nothing: its TAPE_TYPE line makes drudg drop every record command"


def vex_faults(
    text: str, scan_names: Sequence[str], antennas: Sequence[Antenna], recordings: Iterable[Recording]
) -> Iterator[str]:
    refused = [name for name in scan_names if not names.SCAN_NAME.fullmatch(name)]
    if refused and _on_disks(antennas):
        yield f"recorders refuse {len(refused)} of the scan names, such as {refused[0][:40]}"
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("*") and len(line.lstrip().encode()) > LONGEST_VEX_COMMENT + 1:
            yield f"line {number}: a comment of more than {LONGEST_VEX_COMMENT} characters breaks drudg's VEX parser"
            break
    for recording in recordings:
        for antenna in antennas:
            mode = recording.stations.get(antenna.name)
            holds = backends.recorded_family(antenna.equipment)
            said = backends.format_family(mode.data_format) if mode else holds
            if said in (backends.MARK4, backends.VLBA) and holds in (backends.MARK5B, backends.VDIF):
                yield (
                    f"{antenna.name} could not be correlated: the format is given as {said}, "
                    f"but its {antenna.equipment.recorder} holds {holds}"
                )
