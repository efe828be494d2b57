// The lecturer's side of a vote. Only flh2edu serve answers these requests, and only to the lecturer's browser.
let addresses = null; // where the class votes: [{link, qr, reachable}]
let vote = { open: null, results: [], last: 0 }; // as the server last told it
let asked = null; // the prediction in the dialog
let barsShown = false;
let requests = 0;

async function request(path, query, body) {
  const options = { method: body ? "POST" : "GET", headers: { "X-Flh2edu": "1" }, body: JSON.stringify(body) };
  const answer = await fetch(`/lecturer/${path}?${new URLSearchParams(query)}`, options);
  const content = await answer.json();
  if (!answer.ok) throw new Error(content.problem);
  return content;
}

/** The text of an element, with its maths on one line, for phones. */
function plainText(node) {
  if (node.nodeType === Node.TEXT_NODE) return node.data;
  if (node.matches?.(".flh2-tag, annotation, style, script")) return "";
  const parts = [...node.childNodes].map(plainText);
  const [a, b, c] = parts.map((part) => (/^(\p{L}\p{M}*|[\d.]+)$/u.test(part) ? part : `(${part})`));
  const accent = { "^": "\u0302", "~": "\u0303", "¯": "\u0304", "˙": "\u0307" }[parts[1]];
  const forms = { mfrac: `${a}/${b}`, msup: `${a}^${b}`, msub: `${a}_${b}`, msubsup: `${a}_${b}^${c}`, mover: accent && a + accent };
  const marks = { msqrt: `√(${parts.join("")})`, sup: `^${a}`, sub: `_${a}`, p: `${parts.join("")} ` };
  return forms[node.localName] ?? marks[node.localName] ?? parts.join("");
}
const wordsOf = (element) => plainText(element).replace(/\s+/g, " ").trim();
const labelsOf = (prediction) => all('input[type="radio"]', prediction).map((radio) => radio.closest("label"));
const isOpen = (prediction) => vote.open?.question === questionOf(prediction);
const counted = (voters) => `${voters} ${voters === 1 ? "answer" : "answers"}`;

const [asking, rowsOfAnswers, count, problem] = [make("p"), make("table"), make("p", { role: "status" }), make("p", { role: "alert" })];
const [qr, shortAddress] = [make("img", { alt: "QR code of the voters' address" }), make("b")];
const network = make("select", { ariaLabel: "Network address", title: "If phones cannot connect, try another address" });
network.onchange = () => showVote();
const invitation = make("aside", {}, qr, shortAddress, network);
// Each keeps its place, also while it does not apply, so that a second click never lands on another.
const voteButtons = {
  close: button("Close the vote", once(() => act({ do: "close" }))),
  bars: button("Show the bars", () => ((barsShown = true), showVote())),
  again: button("Ask again", once(openVote)),
  commit: button("Commit the class's answer", () => (commit(asked, winner()), dialog.close())),
  discard: button("Discard the results", () => act({ do: "discard" })),
  leave: button("Back to the step", () => dialog.close()),
};
const dialog = make(
  "dialog",
  { id: "flh2-vote", className: "flh2-chrome", ariaLabel: "Ask the class" },
  make("div", {}, asking, rowsOfAnswers, count, problem),
  invitation,
  make("footer", { className: "flh2-buttons" }, ...Object.values(voteButtons)),
);

/** The answer with the most votes in the last round, unless there is a tie. */
function winner() {
  const counts = vote.results.at(-1) ?? [];
  const most = Math.max(...counts);
  return counts.filter((one) => one === most).length === 1 ? counts.indexOf(most) : null;
}

function showBars(results) {
  const heading = (counts, round) => `${round ? "Asked again" : "First vote"}: ${counted(counts.reduce((a, b) => a + b)).replace(" ", "\u00a0")}`;
  const cell = (counts, index) => {
    const share = Math.round((100 * counts[index]) / counts.reduce((a, b) => a + b));
    return make("td", { className: "flh2-share", style: `--share: ${share}%` }, `${share}% (${counts[index]})`);
  };
  const rows = labelsOf(asked).map((label, index) => {
    const letter = make("b", {}, String.fromCharCode(65 + index));
    return make("tr", {}, make("th", { scope: "row" }, letter, wordsOf(label)), ...results.map((counts) => cell(counts, index)));
  });
  const headings = results.map((counts, round) => make("th", { scope: "col" }, heading(counts, round)));
  rowsOfAnswers.style.setProperty("--rounds", results.length);
  rowsOfAnswers.replaceChildren(make("tr", {}, make("td"), ...headings), ...rows);
}

function showVote() {
  refresh(); // the buttons on the page show the count too
  if (!asked) return;
  const open = isOpen(asked);
  const closed = !open && vote.results.length > 0;
  showBars(closed && barsShown ? vote.results : []);
  const earlier = closed && barsShown && !vote.last ? " The bars are from before." : "";
  count.textContent = open ? `${counted(vote.open.voters)} so far` : `The vote is closed, with ${counted(vote.last)}.${earlier}`;
  const address = addresses[network.selectedIndex];
  invitation.hidden = !open;
  [qr.src, shortAddress.textContent] = [address.qr, address.link.replace("http://", "")];
  if (!address.reachable) problem.textContent ||= "Only this computer can vote. For phones, join a network and start flh2edu serve --host 0.0.0.0";
  const committable = closed && barsShown && winner() !== null && !asked.matches(".flh2-committed");
  const applies = { close: open, bars: closed && !barsShown, again: !open, commit: committable, discard: closed, leave: true };
  for (const name in applies) voteButtons[name].disabled = !applies[name];
  // The type shrinks until a long question fits.
  for (let size = 28; size >= 12; size -= 2) {
    dialog.style.fontSize = `${size * Math.max(1, innerHeight / 720)}px`;
    if (dialog.scrollHeight <= dialog.clientHeight) break;
  }
}

/** Send a command, or none, and show the state of the vote. Say whether the server answered. */
async function act(command) {
  const number = ++requests;
  const answer = await request("vote", { question: asked ? questionOf(asked) : "" }, command).catch((error) => error);
  const failed = answer instanceof Error;
  if (number !== requests) return !failed; // a later request has overtaken this one
  problem.textContent = !failed ? "" : answer.name === "Error" ? answer.message : "The server does not answer.";
  if (!failed) vote = answer;
  showVote();
  return !failed;
}

function openVote() {
  barsShown = false;
  return act({ do: "open", text: asking.textContent, answers: labelsOf(asked).map(wordsOf) });
}

async function askTheClass(prediction) {
  if (asked !== prediction) [asked, barsShown] = [prediction, false];
  asking.textContent = wordsOf(prediction.querySelector(".flh2-ask"));
  await findAddresses().catch(() => {}); // the laptop may have joined another network
  if ((await act()) && !isOpen(asked) && !vote.results.length) await openVote();
  dialog.showModal();
  showVote();
}

async function findAddresses() {
  ({ addresses } = await request("addresses", { origin: location.origin }));
  const before = network.value;
  const hosts = addresses.map(({ link }) => new URL(link).host);
  network.replaceChildren(...hosts.map((host) => new Option(host, host, false, host === before)));
  network.hidden = hosts.length < 2;
}

async function poll() {
  if (vote.open) await act();
  setTimeout(poll, 700);
}

if (/\bflh2edu-lecturer=/.test(document.cookie)) {
  findAddresses().then(() => {
    document.body.append(dialog);
    const label = (prediction) => (isOpen(prediction) ? `Vote: ${counted(vote.open.voters)}` : "Ask the class");
    actions.push({ label, run: askTheClass });
    act().then(poll);
  }, () => {}); // the cookie is from another server
}
