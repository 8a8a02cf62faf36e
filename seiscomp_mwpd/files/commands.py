"""What each `mwpd` command does. Heavy imports wait until their command runs."""

import json
import sys
from argparse import Namespace
from dataclasses import replace

from seiscomp_mwpd.engine.replay import replay as replayed
from seiscomp_mwpd.engine.solution import Solution
from seiscomp_mwpd.engine.solve import solve
from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.files import text_result, xml_result
from seiscomp_mwpd.files.inputs import Inputs, load_inputs
from seiscomp_mwpd.files.json_result import FORMAT, as_dict
from seiscomp_mwpd.files.text import parse_time, printable
from seiscomp_mwpd.files.typed import read_keys, settings_from
from seiscomp_mwpd.files.writing import check_writable, write_whole
from seiscomp_mwpd.model import Event, Hypocentre
from seiscomp_mwpd.settings import Settings, StationSettings, chosen_methods

EXIT_NO_MAGNITUDE = 1


def _say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def _settings(arguments: Namespace) -> tuple[Settings, dict[str, StationSettings]]:
    keys = read_keys(arguments.config) if arguments.config else {}
    typed = [text.partition("=") for text in arguments.set]
    if missing := [key for key, equals, _ in typed if not equals]:
        raise InputError(f"--set {missing[0]}: expected KEY=VALUE")
    overrides = [(key.strip(), value) for key, _, value in typed]
    overrides += [("sourceType", arguments.source_type), ("preset", arguments.preset)]
    for key, value in overrides:
        if value is not None:
            keys.pop(key, None)  # so that it comes after other spellings of the same key
            keys[key] = value
    return settings_from(keys)


def _typed_hypocentre(arguments: Namespace) -> Hypocentre | None:
    required = (arguments.time, arguments.latitude, arguments.longitude)
    if all(value is None for value in required):
        return None
    if any(value is None for value in required):
        raise InputError("--time, --latitude and --longitude go together")
    return Hypocentre(parse_time(arguments.time, "--time"), *required[1:], arguments.depth)


def _inputs(arguments: Namespace, bindings: dict[str, StationSettings]) -> Inputs:
    typed = _typed_hypocentre(arguments)
    if typed and arguments.event:
        raise InputError("give the event either as --event or as --time and its place")
    if not arguments.folder and not ((typed or arguments.event) and arguments.waveforms):
        raise InputError("give an event folder, or --event, --waveforms and --inventory")
    inputs = load_inputs(
        arguments.folder,
        event=Event(typed) if typed else arguments.event,
        waveform_paths=arguments.waveforms,
        inventory_paths=arguments.inventory,
        event_id=arguments.event_id,
    )
    hypocentre = inputs.event.hypocentre
    if arguments.depth is not None:
        hypocentre = replace(hypocentre, depth_km=arguments.depth)
    if arguments.mechanism:
        hypocentre = replace(hypocentre, mechanism=tuple(arguments.mechanism))
    return replace(inputs, event=replace(inputs.event, hypocentre=hypocentre, bindings=bindings))


def _exit_code(solution: Solution) -> int:
    if solution.leading:
        return 0
    name, magnitude = next(iter(solution.magnitudes.items()))
    _say(f"mwpd: no magnitude; {name}: {magnitude.reason}")
    return EXIT_NO_MAGNITUDE


def measure(arguments: Namespace) -> int:
    settings, bindings = _settings(arguments)
    methods = chosen_methods(arguments.magnitudes)
    for path in filter(None, (arguments.quakeml, arguments.scml, arguments.report)):
        check_writable(path)
    inputs = _inputs(arguments, bindings)
    solution = inputs.solved(settings, methods, arguments.at)
    print(
        json.dumps(as_dict(solution)) if arguments.json else text_result.as_text(solution),
        flush=True,
    )
    if arguments.quakeml:
        write_whole(arguments.quakeml, xml_result.as_quakeml(solution))
    if arguments.scml:
        write_whole(arguments.scml, xml_result.as_scml(solution))
    if arguments.report:
        from seiscomp_mwpd.files.report import report_page

        page = report_page(solution, inputs, settings, arguments.at, arguments.report_station)
        write_whole(arguments.report, page.encode())
    return _exit_code(solution)


def replay(arguments: Namespace) -> int:
    settings, bindings = _settings(arguments)
    methods = chosen_methods(arguments.magnitudes)
    inputs = _inputs(arguments, bindings)
    given = (inputs.event, inputs.channels, inputs.records, settings, methods)
    history = list(replayed(*given, arguments.step, arguments.at))
    for warning in inputs.warnings:
        _say(f"mwpd: {warning}")
    if arguments.json:
        updates = [{"at_s": round(at_s, 3), **as_dict(solution)} for at_s, solution in history]
        print(json.dumps({"format": FORMAT, "updates": updates}))
    elif history:
        print(text_result.origin_line(history[0][1]), text_result.history_text(history), sep="\n\n")
    return 0 if history else _exit_code(solve(*given, arguments.at))


def demo(arguments: Namespace) -> int:
    from seiscomp_mwpd.files.demo import examples

    for title, inputs in examples():
        print(f"== {title}\n\n{text_result.as_text(inputs.solved(Settings()))}\n", flush=True)
    return 0


def download(arguments: Namespace) -> int:
    from seiscomp_mwpd.files.download import download_event
    from seiscomp_mwpd.files.fdsn import Service

    typed = _typed_hypocentre(arguments)
    if bool(typed) == bool(arguments.event_id):
        raise InputError("give either --event-id, or --time with --latitude and --longitude")
    settings, bindings = _settings(arguments)
    count, complete = download_event(
        arguments.folder,
        typed or arguments.event_id,
        Service(arguments.event_server or arguments.server or "USGS", arguments.timeout, _say),
        Service(arguments.server or "EARTHSCOPE", arguments.timeout, _say),
        (settings, bindings, chosen_methods(arguments.magnitudes)),
        arguments.max_stations,
    )
    advice = "" if complete else "; some requests failed, so run the same command again"
    print(printable(f"{count} channels in {arguments.folder}{advice}"))
    return 0 if count else EXIT_NO_MAGNITUDE


def batch(arguments: Namespace) -> int:
    from seiscomp_mwpd.files import batch as batches
    from seiscomp_mwpd.files import calibration

    settings, bindings = _settings(arguments)
    check_writable(arguments.output)
    jobs = batches.find_jobs(arguments.folders, arguments.reference)
    recipe = batches.Recipe(
        settings, bindings, chosen_methods(arguments.magnitudes), arguments.reference_types
    )
    outcomes = batches.run_batch(jobs, recipe, arguments.output, arguments.jobs, _say)
    measured = sum(outcome.status == "measured" for outcome in outcomes)
    print(printable(f"{measured} of {len(outcomes)} events measured; see {arguments.output}"))
    if arguments.reference:
        print(calibration.compare_with_references(outcomes, recipe, arguments.output))
    return 0 if measured else EXIT_NO_MAGNITUDE


def fit_mpd(arguments: Namespace) -> int:
    from seiscomp_mwpd.files.batch import find_jobs
    from seiscomp_mwpd.files.mpd_fit import fit_catalogue

    settings, bindings = _settings(arguments)
    fit = fit_catalogue(find_jobs(arguments.folders, arguments.reference), settings, bindings, _say)
    print(fit.as_settings_text())
    return 0
