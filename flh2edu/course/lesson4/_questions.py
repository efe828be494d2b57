"""The predictions of lesson 4."""

from flh2edu.course import Answer, Question

PLACES = (-0.15 + 13j, -1.5 + 10j, -0.9 + 6.95j)  # the pole that each answer stands for

BEST_PLACE = Question(
    "Two states can make only one peak, and the band holds two. Where should the pole go?",
    (
        Answer(
            "At the tall peak, 13 rad/s",
            "The tall peak is thin, so it holds little area. The broad one that is left over holds far more.",
        ),
        Answer(
            "Between the peaks, to get some of each",
            "A resonance in between fits neither: its phase turns at the wrong frequency. Almost all of the "
            "error is left.",
        ),
        Answer(
            "At the broad peak, 7 rad/s",
            "The cost is an area, and the broad peak holds most of it. You can still do a little better.",
            right=True,
        ),
    ),
    "<p><b>Try it.</b> Drag the dot, and try to beat the optimiser. The bridge's own pole is not quite the "
    "best place: by shifting a little, your pole also makes up for part of the modes that were dropped. "
    "Truncating modes cannot do that.</p>"
    "<p>The error stays large, as two states are too few for this band. We keep to two because the whole "
    "search then fits on a page.</p>",
)

LONG_STEP = Question(
    "A step of length 5 against the gradient lowers the error, as the plots show. "
    "What does a step of length 40 do?",
    (
        Answer(
            "It lowers the error further",
            "The gradient says which way is down here, and nothing about how far the ground keeps falling.",
        ),
        Answer(
            "It makes the model unstable",
            "The pole is carried across the axis. Its gain curve looks harmless, but it is no model of a "
            "bridge that comes to rest.",
            right=True,
        ),
        Answer(
            "It overshoots, but the model stays stable",
            "That happens at lengths around 20. The gradient does not know where the axis is, so a longer "
            "step goes straight across it.",
        ),
    ),
    "<p>So the optimiser does a <b>line search</b>: it shortens the step until the new model is stable and "
    "its error is lower. It starts from a stable model and accepts only stable ones, so <b>the result is "
    "always stable</b>. Gawronski's method can give no such promise.</p>"
    "<p><b>Try it.</b> Be the line search. Choose a length, take the step, and repeat with the new gradient. "
    "Can you get below 58% in six steps?</p>",
)

TRAPPED = Question(
    "The optimiser starts at the dot, at −1 + 13.5i. Where does it end?",
    (
        Answer(
            "At the lowest point of the map, near 7 rad/s",
            "The optimiser has no map. It knows only the slope under its feet, and from here that leads to "
            "the other valley.",
        ),
        Answer(
            "At the tall peak's pole, near 13 rad/s",
            "From there every small move makes things worse, so it reports that it has converged.",
            right=True,
        ),
        Answer(
            "On the axis, where the model turns unstable",
            "The line search would refuse that. Also, a pole inside the band that nears the axis makes a "
            "needle, which fits nothing: the map is dark along its right edge.",
        ),
    ),
    "<p>It ends in a <b>local minimum</b>: the bottom of a valley, but not of the deepest one. That is why "
    "the start matters. The paper starts from Gawronski's model. Our default method, <code>optimized</code>, "
    "tries several starts and keeps the best result, but no method can promise the deepest valley.</p>"
    "<p><b>Try it.</b> Drag the dot to another start, and find the ridge between the valleys. Press "
    "<i>Replay</i> to watch a descent: the error never rises. The path may cross dark ground, as the "
    "optimiser moves all entries of the model, and sometimes strides over a ridge.</p>",
)

FREE_D = Question(
    "The bridge has D = 0: its gain dies away at high frequency. What happens if the optimiser may choose "
    "the reduced model's D as it likes?",
    (
        Answer(
            "Much better in the band, worse far above it",
            "The error on the band falls to about a seventh, but the model's gain no longer dies away.",
            right=True,
        ),
        Answer(
            "Nothing: it chooses D = 0, which is true",
            "D = 0 is true at infinite frequency, and that is not in the band. The cost asks only what fits "
            "between 4 and 16 rad/s.",
        ),
        Answer(
            "Better at every frequency",
            "More freedom cannot raise the least cost, but the cost counts only the band. Look at the right "
            "end of the error plot.",
        ),
    ),
    "<p>Seen from the band, the two dropped modes at 26 and 42 rad/s act like a plain spring, and D can "
    "stand in for a spring without spending a state. But far above the band the model's gain levels off at "
    "D, while the bridge's keeps falling. <b>Outside the band, the optimiser promises nothing.</b></p>"
    "<p><b>Try it.</b> Move the band's edge towards the third mode. The closer it gets, the less that mode "
    "is like a spring, and the less a free D helps.</p>",
)
