"""The questions of lesson 1."""

from flh2edu.course import Answer, Question

DELETE_A_MODE = Question(
    "You must delete one of these four modes. Which will the thermometer at 6.8 cm miss least?",
    (
        Answer(
            "Mode 1", "It is the largest, and it is warm at the thermometer: nearly all the reading goes."
        ),
        Answer("Mode 2", "It is the second largest, but its pattern crosses zero at the thermometer.", True),
        Answer(
            "Mode 3", "It is smaller than mode 2, but near its coldest at the thermometer: 0.21 K is lost."
        ),
        Answer("Mode 4, the smallest", "Deleting it costs 0.16 K. A mode twice its size costs far less."),
    ),
    "<p>A mode reaches the output only if the input <b>drives</b> it and the sensor <b>sees</b> it. Mode 2 "
    "is driven hard, to 0.42 K, yet the thermometer sees 0.013 K of it. Size is only half of importance.</p>"
    "<p><b>Try it.</b> Move the thermometer to the far end, and mode 2 matters. Then find a place where "
    "mode 3 does not.</p>",
)

BALANCED_STATES = Question(
    "The bars are the six largest of the rod's 50 Hankel singular values, on a logarithmic scale. How many "
    "balanced states does it take to follow the step response to within 0.01 K?",
    (
        Answer("1", "Close, but one state is a plain exponential, with no slow start. It is 0.06 K off."),
        Answer(
            "2", "The third value is about a hundredth of the first, and the others are smaller still.", True
        ),
        Answer("About 10", "Read the scale: the fourth value is already below 0.001."),
        Answer("About 25", "Every cell is needed to conduct the heat, but balanced states are not cells."),
    ),
    "<p>Two states do the work of 50. Keeping the balanced states with the largest values, and deleting the "
    "others, is <b>balanced truncation</b>. The gain plot shows what was lost: high frequencies, where the "
    "rod passes almost nothing anyway.</p>"
    "<p><b>Try it.</b> Click a bar to keep or delete its state. Can states 2 to 6 together make up for "
    "state 1?</p>",
)

THREE_WAYS = Question(
    "The real rod ends up exactly 1 K warmer. Which model with a single state ends there too?",
    (
        Answer(
            "Modal truncation", "Its pole is exact, but the deleted modes had their share: it ends at 1.11 K."
        ),
        Answer(
            "Balanced truncation", "It spreads its error over the frequencies, 0 included: it ends at 1.09 K."
        ),
        Answer("Letting states settle", "In the end every state has settled, so nothing is lost.", True),
        Answer(
            "All three",
            "A deleted state takes its share of the final value with it. See where the curves end.",
        ),
    ),
    "<p>Letting states settle is called <b>DC matching</b>, as it is exact at frequency 0. It has a price: "
    "the settled states pass the input straight to the output, so the reading jumps at time 0, and the error "
    "stays at high frequencies. Balanced truncation is the other way round. No method is best everywhere: "
    "<i>you choose where the error goes</i>.</p>"
    "<p><b>Try it.</b> Raise the order. The two balanced methods improve fast, but modal truncation "
    "hardly does.</p>",
)

ERROR_BOUND = Question(
    "Keep two balanced states. The largest deleted value is σ₃ = 0.0061, and all the deleted values add up "
    "to 0.0073. How large is the peak error?",
    (
        Answer("Below 0.0061", "No model with two states, however it is found, has a peak error below σ₃."),
        Answer("Between 0.0061 and 0.015", "It is 0.011: above σ₃, and below twice the sum.", True),
        Answer(
            "Nobody can tell without computing it", "For most methods that is true. This one has a guarantee."
        ),
    ),
    "<p>At order <i>r</i>, balanced truncation and DC matching keep this <b>error bound</b>:</p>"
    "<p style='text-align:center'>σ<sub><i>r</i>+1</sub> ≤ peak error ≤ "
    "2 (σ<sub><i>r</i>+1</sub> + … + σ<sub><i>n</i></sub>)</p>"
    "<p>The lower limit holds for every method. So the Hankel singular values tell you the order that you "
    "need before you reduce anything.</p>"
    "<p><b>Try it.</b> Change the order, and watch the error stay in its corridor. Modal truncation has no "
    "such ceiling.</p>",
)
