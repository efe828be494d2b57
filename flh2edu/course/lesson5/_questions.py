"""The questions of lesson 5."""

from flh2edu.course import Answer, Question

FIRST_TABLE = Question(
    "The proposed method can also choose D̂, the direct term. The paper does not say whether it did so here. "
    "If we free D̂, what becomes of the printed relative error, 0.0485?",
    (
        Answer("We get it exactly", "Only with D̂ kept at D. That is how we know what the authors did."),
        Answer(
            "It falls by a few percent", "That is what optimising gained over Gawronski. D̂ gains far more."
        ),
        Answer("It falls to about a ninth", "It falls to 0.00547, so the table must have kept D̂ = D.", True),
        Answer("It grows", "A free D̂ may stay where it is, so the minimum cannot grow."),
    ),
    "<p>Inside the band, the mast that we deleted adds an almost constant amount to the response, and a "
    "constant is just what D̂ is. Keeping D̂ makes for a fair contest, as the other methods keep it too.</p>"
    "<p><b>Try it.</b> Keep D̂, and all 20 figures agree. Then look at the errors: Gawronski and the "
    "proposed method are hard to tell apart, and the other three are no better than predicting zero.</p>",
)

SECOND_TABLE = Question(
    "The paper describes its first row as a truncation of Hankel singular values. That sounds like balanced "
    "truncation. If we use that, do we get the printed relative error, 3.05?",
    (
        Answer("Yes", "Most readers would think so. But balanced truncation gives 1.02."),
        Answer("No, about 1", "It gives 1.02. The row must be another method.", True),
        Answer(
            "No, nearly 0", "Balanced truncation knows nothing of the band, and keeps the slow resonance."
        ),
    ),
    "<p>The row is <b>Hankel-norm approximation</b> (Glover, 1984), a relative of balanced truncation that "
    "is built from the same singular values. Choose it, and the table agrees. The filter's order, 10, is "
    "stated in the paper; see how much the second row depends on it.</p>"
    "<p>Compare the last two rows, too. The proposed method has the smaller error, but the <i>larger</i> "
    "peak error. An optimiser improves only what its cost measures.</p>",
)

AIRCRAFT = Question(
    "At order 15 on this band, Gawronski's model is unstable, and the best of the other rivals is 30% off. "
    "How close can a stable model of that order get?",
    (
        Answer("About 25%", "That would be like the small examples. But there, a good rival existed."),
        Answer("About 10%", "Better still. The rivals waste states on modes above 15 rad/s."),
        Answer(
            "Below 1%", "The optimiser puts the states where the band needs them, and stays stable.", True
        ),
    ),
    "<p>The paper finds the same for its aircraft: Gawronski is unstable, the best stable rival has 13.5%, "
    "and the proposed method 0.45%. This is the case that the method was made for.</p>"
    "<p>“Optimized” minimises the paper's cost, but from several starts, as one descent can end in a poor "
    "local minimum.</p>"
    "<p><b>Try it.</b> Choose the Gawronski tab: would its curve have warned you? Then lower the order. The "
    "buttons at the top bring up the other two examples.</p>",
)

GRADIENT_CHECK = Question(
    "The curve is the cost when one entry of Â changes. We will draw a line through the dot, with the slope "
    "that the paper's printed gradient gives. What will it do?",
    (
        Answer("Touch the curve", "A right gradient would. But right tables do not prove right formulas."),
        Answer("Rise too steeply", "A lost factor would do that, as it does for D̂. Here the slip is worse."),
        Answer("Slope the wrong way", "A transpose is missing, and that changes even the sign.", True),
    ),
    "<p>The tables can be reproduced, so the slips are very likely in the print alone. A <b>gradient "
    "check</b> finds them in a minute: change one entry a little, measure the slope, and compare. Do it for "
    "every gradient that you take from a paper, or derive yourself.</p>"
    "<p><b>Try it.</b> Choose other entries. Which matrix has its formula printed correctly?</p>",
)
