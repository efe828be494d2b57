"""The predictions of lesson 7."""

from flh2edu.course import Answer, Question

WHERE_WRONG = Question(
    "The model's relative error on the whole axis is 2.5%. We now shake the table fast, at 50 rad/s. "
    "How far does the real table move, compared with what the model says?",
    (
        Answer(
            "The same, within a few percent",
            "The 2.5% is an area, and nearly all of the area lies under the peak. At 50 rad/s the gain is so "
            "small that even a gross error adds almost nothing to it.",
        ),
        Answer(
            "About a tenth as far",
            "The model is indeed far off, but the other way. It thinks that the actuator must move the frame "
            "too, and at this speed the frame stays behind.",
        ),
        Answer("About ten times as far", "Watch the frame: it hardly moves.", right=True),
    ),
    "<p>At low frequency, table and frame move as one body of 400 kg, and that is what the model has learnt. "
    "At high frequency the floors cannot follow. The actuator then moves only the table's 40 kg, which goes "
    "about ten times as far.</p>"
    "<p><b>Try it.</b> Slide down to 1 rad/s, where the dashed table of the model moves with the real one. "
    "Then find the frequency at which they part.</p>",
)

TOO_FAST = Question(
    "We ask for a crossover at 30 rad/s. The model promises a stable loop with a phase margin of 70°. "
    "What does the real table do under this controller?",
    (
        Answer(
            "Much the same: 70° is a large margin",
            "The margin protects against a wrong phase at the crossover. It is no help when the gain is so "
            "wrong that the real crossover is somewhere else.",
        ),
        Answer("It shakes ever harder", "The real closed loop is unstable.", right=True),
        Answer(
            "It is stable, but slower than promised",
            "That would happen if the model overrated the table's gain. This one underrates it, so the "
            "controller pushes too hard.",
        ),
    ),
    "<p>The model underrates the gain, so the design turns the controller up too far. The real loop crosses "
    "0 dB only at 154 rad/s. By then the lags of amplifier and sensor, which the model also lacks, have "
    "pulled the phase below −180°.</p>"
    "<p><b>Try it.</b> Lower the target until the real loop is stable. Go on to 2 rad/s, where the model is "
    "right at the crossover: there the promise is kept, though the model is as wrong as ever higher up.</p>",
)

EVERYTHING = (0, 3000)  # rad/s: all that the plots show, and as good as the whole axis
BANDS = {"all": EVERYTHING, "0–5": (0, 5), "40–160": (40, 160), "200–1000": (200, 1000)}

WHICH_BAND = Question(
    "We want a crossover at 80 rad/s, from a model of two states. Even the best such model for the whole "
    "axis fails, as the plots show. On which band should we reduce?",
    (
        Answer(
            "All of it: no band can help",
            "Two states cannot be right everywhere, but they need not be. Press <i>40–160</i> below.",
        ),
        Answer(
            "0–5 rad/s, where the gain is largest",
            "The whole-axis model was good there already. Where the loop gain is huge, the table follows its "
            "command whatever the exact gain is.",
        ),
        Answer("40–160 rad/s, around the crossover", "The two loops now cross 0 dB together.", right=True),
        Answer(
            "200–1000 rad/s, where it went unstable",
            "The real loop crossed 0 dB up there only because the controller's gain was wrong, and that gain "
            "is set from the model at 80 rad/s.",
        ),
    ),
    "<p>The closed loop is L/(1 + L). Where L is huge this is nearly 1, and where L is tiny it is nearly 0, "
    "whatever L's exact value. Errors matter most in between, near the crossover. The model for 40–160 "
    "rad/s is about 100% wrong on the whole axis, yet the real loop has the promised margin, within a few "
    "degrees.</p>"
    "<p>With that band, the two step responses rise together and part later. The model knows nothing of slow "
    "motion, so do not ask it where the table comes to rest.</p>"
    "<p><b>Try it.</b> Start from <i>40–160</i>, and drag the band's edges. How narrow can it be? How far "
    "down can it reach before the tall peak claims both states again?</p>",
)

CURES = ((6, (40, 160)), (6, EVERYTHING), (5, (40, 1000)))  # order and band, for each answer

CURE = Question(
    "The model has three states and is accurate on 40–160 rad/s, yet the real loop is unstable. "
    "What cures it?",
    (
        Answer(
            "Six states, on the same band",
            "More states only improve the fit inside the band, which was good enough. The resonance stays "
            "out of sight. Now drag the band's upper edge past it.",
        ),
        Answer(
            "Six states, on the whole axis",
            "On the whole axis this resonance is tiny beside the slow modes, and they take all six states. "
            "Now raise the band's lower edge.",
        ),
        Answer(
            "Five states, on 40–1000 rad/s",
            "The band now holds the resonance, and leaves out the slow modes that would outweigh it.",
            right=True,
        ),
    ),
    "<p>The resonance lifts the loop gain above 0 dB again, so the real loop has more than one crossover. "
    "A model that has the resonance lets the design put a notch on it, and the peak is gone from the "
    "loop.</p>"
    "<p>So the band must hold <b>every frequency at which the loop gain comes near 1</b>. Only the full "
    "model can tell you where those are: always try the controller on it.</p>"
    "<p><b>Try it.</b> Take five states on 40–1000 rad/s, and see the notch remove the peak. Then pull the "
    "upper edge back until the notch is lost.</p>",
)
