"""The questions of lesson 2."""

from flh2edu.course import Answer, Question

SINE_TEST = Question(
    "The fan pushes with 1 kN at 23 rad/s, and the roof moves by 38 µm. What does the best model with four "
    "states predict?",
    (
        Answer("About the same", "It is the best on average. Its four states went to the two taller peaks."),
        Answer("Several times more", "That needs a resonance near 23 rad/s, and this model has none there."),
        Answer(
            "Several times less", "It predicts 4.7 µm: it does not know that this resonance exists.", True
        ),
    ),
    "<p>Four states make two resonances. The model spends one of them on the sway at 4.7 rad/s, the tallest "
    "peak, <i>which the fan never excites</i>. An engineer who trusted it would promise the tenants a calm "
    "top floor.</p>"
    "<p><b>Try it.</b> Slow the fan to 14 rad/s, then to 4.7. The model is excellent there. It is not a bad "
    "model; it answers a question that we did not ask.</p>",
)

ERROR_AREA = Question(
    "On the fan's band this model's relative error is 42%. Now widen the band down to 2 rad/s, so that it "
    "takes in the sway. What happens to the relative error?",
    (
        Answer(
            "It grows", "The error's area does grow, slightly. But the area that it is divided by grows more."
        ),
        Answer("It stays near 42%", "The error's area stays nearly the same, but the model's area does not."),
        Answer("It falls below 10%", "It falls to 8.1%, and yet the model is no better for the fan.", True),
    ),
    "<p>The sway's area is so large that it hides every other mistake. That is why this model is the best "
    "overall, and why an error figure means nothing until you name its band.</p>"
    "<p><b>Try it.</b> Drag the lower edge back to 10 rad/s, and switch to the model made for the fan. It "
    "has four states too, and an error of 12%. Then take in the sway again.</p>",
)

FILTER_ORDER = Question(
    "Use the gentlest filter, of order 1, drawn below. Which two resonances will the four states go to?",
    (
        Answer(
            "4.7 and 14 rad/s",
            "Even after passing the filter twice, the sway is taller than the peak at 23.",
            True,
        ),
        Answer(
            "14 and 23 rad/s", "That is the aim, but this filter is too gentle: see the filtered building."
        ),
        Answer("4.7 and 23 rad/s", "The peak at 14 is the tallest in the band, and the filter leaves it so."),
    ),
    "<p>A filter only turns the outside down. It must do so by enough, and how much is enough depends on the "
    "model. So the filter has to be <b>designed</b>, and its states are added to those of the problem.</p>"
    "<p><b>Try it.</b> Raise the filter's order. At 2 the sway loses its place, and by 4 the error has "
    "fallen from 41% to 12%. What do the highest orders still buy?</p>",
)
