from cybci.core.control.cues import LONGEST_TRIAL_S, CuedTrials
from cybci.files.decoders import load_decoder
from cybci.options.control import ControlOptions
from cybci.options.live import CheckOption, DecoderOption, LiveOptions, RunsOption, TrialsOption, open_session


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
    thresholds = control.control(loaded.control, loaded.classes).thresholds
    with open_session(live, "online", decoder=loaded) as session:
        session.use_decoder(loaded, decoder, control)
        session.preflight(runs * trials * len(loaded.classes) * LONGEST_TRIAL_S, only=check)
        session.record(lambda seed: CuedTrials(loaded.classes, trials, seed, thresholds), runs)
