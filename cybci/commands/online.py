from cybci.core.control.cues import LONGEST_TRIAL_S, CuedTrials
from cybci.files.decoders import load_decoder
from cybci.options.common import DecoderOption
from cybci.options.control import ControlOptions
from cybci.options.live import CheckOption, LiveOptions, RunsOption, TrialsOption


def command(
    decoder: DecoderOption,
    live: LiveOptions,
    control: ControlOptions,
    trials: TrialsOption = 15,
    runs: RunsOption = 1,
    check: CheckOption = False,
) -> None:
    """Record cued runs in which the bar shows the decoder's evidence.

    A trial ends in a hit, a miss, or a time-out after 10 s.

    \b
    Example:
      cybci online --decoder decoder.json --source gusbamp --display window
    """
    loaded = load_decoder(decoder)
    overrides = control.overrides()
    thresholds = overrides.control(loaded.control, loaded.classes).thresholds
    with live.session("online", decoder=loaded) as session:
        session.use_decoder(loaded, decoder, overrides)
        session.preflight(runs * trials * len(loaded.classes) * LONGEST_TRIAL_S, show_all=check)
        if not check:
            session.record(lambda seed: CuedTrials(loaded.classes, trials, seed, thresholds), runs)
