"""The predictions of lesson 6."""

from flh2edu.course import Answer, Question

COSTLY_ZEROS = Question(
    "A <i>triangular</i> Â has three zeros, below its diagonal. A <i>block-diagonal</i> Â has four: it cuts "
    "the third state off from the first two. Which pattern costs more accuracy?",
    (
        Answer(
            "Block diagonal: it has more zeros",
            "The count does not decide it. Press <i>block diagonal</i>: those four zeros cost nothing at "
            "all.",
        ),
        Answer("Triangular", "With these three zeros the model cannot swing.", right=True),
        Answer(
            "Neither: the optimiser works around both",
            "It works around zeros that a change of states can produce. But no change of states alters the "
            "poles, and a real triangular matrix has only real ones.",
        ),
    ),
    "<p>The graph has an arrow for each free entry: a₁₂ lets x₂ drive x₁. To oscillate, states must drive "
    "each other <b>in a ring</b>, as position and velocity do. A triangular Â has no ring, so its poles are "
    "the real numbers on its diagonal. Many other patterns cost nothing, because the same transfer function "
    "can be written with many different sets of states.</p>"
    "<p><b>Try it.</b> Start from <i>triangular</i>, and free one entry that closes a ring. Then see how "
    "many zeros you can set without raising the error. Six is possible.</p>",
)

OTHER_ROPE = Question(
    "At 10 m the model's relative error is 2.5%. The driver lets out 2 m more, which slows the swing "
    "by 9%. What is the error now?",
    (
        Answer(
            "Still about 2.5%",
            "The model knows nothing of the rope, so its peak stays where it was while the crane's moves.",
        ),
        Answer(
            "About 11%: the two add up",
            "That would be fair for a flat curve. But the peak is so narrow that a shift of 9% moves most of "
            "it out from under the model's.",
        ),
        Answer("More than 80%", "After a few swings the model has the load on the wrong side.", right=True),
    ),
    "<p>A lightly damped mode forgives very little. The two gain curves look alike, but their peaks are in "
    "different places, and in time the two swings drift apart.</p>"
    "<p><b>Try it.</b> Move the rope by only half a metre from 10 m. A table of fixed models would need a "
    "great many rows.</p>",
)

OTHER_STATES = Question(
    "The blend for 10 m is good. Now we change the sign of one state in the model for 11 m, which leaves "
    "that model's transfer function exactly as it was. What happens to the blend?",
    (
        Answer("It loses its resonance altogether", "The entries that made the ring cancel.", right=True),
        Answer(
            "Nothing: both models are the same as before",
            "Their transfer functions are the same, but we blend their entries, and some of those have "
            "changed sign.",
        ),
        Answer(
            "Its output changes sign",
            "Not even the model for 11 m does that: the sign changes in Â and Ĉ undo each other. In the "
            "blend they cancel against the other model's entries.",
        ),
    ),
    "<p>Blending entries makes sense only if the states mean the same in both models. A reduction promises "
    "no such thing: signs, order and scale of its states are arbitrary, and may jump from one length to the "
    "next. For the good blend we had to put both models into one standard form first.</p>"
    "<p><b>Try it.</b> Move the rope from end to end. The blend is right at both ends, whatever the "
    "states.</p>",
)

IN_BETWEEN = Question(
    "Degree 2, fitted at 4, 12 and 20 m. At those lengths (the dots) it is as good as two states can be. "
    "How good is it at 6 m?",
    (
        Answer(
            "About as good: it is a smooth curve",
            "The entries are smooth in L, but the swing's frequency must be almost exact, and nothing "
            "holds it in place between the dots.",
        ),
        Answer(
            "Better: it has learnt from both sides",
            "Nothing with two states can get below the dotted line, which is the best model for each length "
            "alone. And the fit never saw 6 m.",
        ),
        Answer("More than five times worse", "The fit was never asked about 6 m.", right=True),
    ),
    "<p>The cost counts only the given lengths, just as it counts only the band. With as many coefficients "
    "as lengths, the fit can pass through every dot and do what it likes in between. It could even be "
    "unstable there, so <code>reduce_lpv</code> checks stability over the whole range.</p>"
    "<p><b>Try it.</b> Give it 9 lengths. Then lower the degree to 1: a straight line in L cannot follow "
    "this crane, however many lengths it is given.</p>",
)
