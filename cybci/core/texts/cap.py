"""The English texts that the carer sees while the EEG cap is checked."""

TEXTS = {
    "check.title": "Checking the cap",
    "check.good": "All electrodes are good. Keep still.",
    "check.traces": "The last {seconds} s; {microvolts} µV between traces",
    "check.spectrum": "Spectrum, in µV²/Hz against Hz",
    "check.left": "L",
    "check.right": "R",
    "mend.flat": "{electrodes}: no signal. Plug its lead in firmly.",
    "mend.clipped": "{electrodes}: off the scale. Press it onto the scalp, and add gel.",
    "mend.hum": "{electrodes}: mains hum. Part the hair under it, and add gel.",
    "mend.noisy": "{electrodes}: noisy. Add gel, and stop its cable from swinging.",
    "mend.weak": "{electrodes}: too weak. Wipe off any gel between it and the reference.",
    "mend.off-scale": "{electrodes}: the test signal has the wrong size. Check the amplifier.",
    "mend.bridged": "{electrodes}: joined by gel. Wipe the scalp dry between them.",
    "mend.swapped": "{electrodes}: these two leads are swapped. Exchange their plugs.",
    "mend.mirrored": "Left and right are swapped. Plug each lead in by its label.",
    "mend.all": "Most electrodes are bad. Mend the ground and the reference first: plug them in, and add gel.",
    "mend.link": "Signal is being lost. Check the cable or the battery, and move any receiver nearer the pilot.",
    "mend.rate": "The amplifier sends {measured} samples a second, but says {claimed}. Call the team.",
    "mend.amplifier": "No signal comes from the amplifier. Check that it is on, and its cable.",
}
