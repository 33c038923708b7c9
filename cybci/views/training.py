"""What `train` tells the operator."""

from cybci.core.errors import listing
from cybci.core.training.material import Material
from cybci.core.training.training import Trained
from cybci.views.console import say
from cybci.views.tables import show_confusion


def show_training(material: Material, trained: Trained) -> None:
    decoder, score = trained.decoder, trained.score
    runs = f"{len(material.sets)} {'simulated ' * decoder.simulated}run{'s' * (len(material.sets) > 1)}"
    gates = [f"{gate.kind} at {gate.threshold:.3g} {gate.unit}" for gate in decoder.gates]
    accepted = "" if score.accuracy_accepted is None else f"; accuracy on the others {score.accuracy_accepted:.1%}"
    say(
        f"Decoder {decoder.id}: {listing(decoder.classes)}; {score.trials} trials in {runs}; "
        f"{len(decoder.channels)} channels"
    )
    say(f"  reads              {decoder.model.describe()}")
    say(f"  control            {decoder.control.integrator} integrator, {decoder.control.paradigm} paradigm")
    say(
        "  gate               "
        f"{f'{listing(gates)}; blocks {material.blocked_share:.0%} of the time' if gates else 'off'}"
    )
    say(f"  held-out accuracy  {score.accuracy:.1%} of {score.frames} frames, split by {score.split}")
    say(f"  chance level       {score.chance:.1%}")
    say(f"  rejection          {score.rejection:.1%}{accepted}")
    say()
    show_confusion(decoder.classes, score.confusion, score.f_scores)
    if not score.above_chance:
        say("\nThis decoder is no better than chance. Do not give the pilot feedback from it.")
        say("Check the signal with cybci record --check, record more runs, or look for other tasks with cybci screen.")
