"""The questions of lesson 3."""

from flh2edu.course import Answer, Question

GRAMIAN_ELLIPSE = Question(
    "With waves of all frequencies, the hull's ellipse is the dashed circle. Keep only a slow swell, below "
    "0.7 rad/s. What becomes of it?",
    (
        Answer(
            "A smaller circle", "It does shrink, but not evenly: slow motion has little speed for its size."
        ),
        Answer(
            "Smaller, and flat", "The hull still leans, but slowly: its rate is small beside its angle.", True
        ),
        Answer("Smaller, and tall", "That takes fast waves, which give a high rate at a small angle."),
        Answer(
            "Nothing: P belongs to the hull", "P belongs to the hull <i>and</i> its input. Less goes in now."
        ),
    ),
    "<p>The band changes not only how far the state gets, but <b>in which directions</b>. A state that "
    "matters on one band can be idle on another. The thin line is the hull's path in a random sea on this "
    "band; it stays mostly inside the ellipse, which reaches to twice the typical angle and rate.</p>"
    "<p><b>Try it.</b> Drag the upper edge across the resonance at 1 rad/s. Then keep only the waves above "
    "1.3 rad/s.</p>",
)

IDEAL_FILTER = Question(
    "The bars are the ship's ordinary Hankel singular values: the mast's two states dwarf the hull's two. "
    "On the band from 0 to 1.7 rad/s, what will two states achieve?",
    (
        Answer("The mast wins again", "Its resonance is outside the band, so it counts for almost nothing."),
        Answer(
            "The hull, with a small error", "The error is 5.2%, where balanced truncation has 101%.", True
        ),
        Answer(
            "The hull, with no error", "The filter is ideal, but two states cannot copy four: 5.2% is left."
        ),
    ),
    "<p>The bars are sorted by size, so the two tall blue ones are the hull's. It has kept its importance, "
    "while the mast has lost nearly all of its own.</p>"
    "<p>Balanced truncation keeps the mast, and is 101% off. Enns's method gets close only with filters of "
    "order 4, and with order 2 it fails. Gawronski's method needs nothing but the edges of the band.</p>"
    "<p><b>Try it.</b> Drag the upper edge slowly towards 3 rad/s, and watch the two small bars rise. When "
    "does the model jump to the mast?</p>",
)

HIDDEN_POLES = Question(
    "Choppy waves, from 1.7 to 2.2 rad/s. Gawronski's model, in blue, follows the ship on this band to "
    "within 3.1%. What does it do after a step?",
    (
        Answer("It follows the ship", "A step is mostly low frequencies, of which the band says nothing."),
        Answer("It settles at a wrong value", "A fair guess for a stable model. This one never settles."),
        Answer("It grows without limit", "It has a pole at +0.83. A gain plot cannot show that.", True),
    ),
    "<p>The poles <i>p</i> and −<i>p</i> give exactly the same gain, and on a narrow band the other parts "
    "can make up for the phase. Nothing in the method prefers the stable choice. An unstable model is of no "
    "use for simulation, so we count its error as infinite. <b>Always look at the poles.</b></p>"
    "<p><b>Try it.</b> Slide the band down to 1 rad/s, then slowly up again. Watch the poles meet, and one "
    "cross into the right half.</p>",
)

REPAIR = Question(
    "Repair the Gramians for the band from 1.7 to 2.2 rad/s. The model is then sure to be stable. What "
    "happens to its misfit of 3.1%?",
    (
        Answer(
            "It stays about the same",
            "The repair is no small change: it counts frequencies outside the band.",
        ),
        Answer(
            "It doubles", "Good stable models exist, with errors down to 4.9%. The repair does not find them."
        ),
        Answer("It grows to over 50%", "It grows to 66%: the model has gone back to the mast.", True),
    ),
    "<p>The negative part of <i>X</i> is what cancels the frequencies outside the band. Making it positive "
    "lets them in again, and the mast, barely damped, collects them. <b>The stable repair loses the "
    "band.</b></p>"
    "<p><b>Try it.</b> The slider applies only a part of the repair. How little is enough to send the poles "
    "to the mast?</p>",
)
