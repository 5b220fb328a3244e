// The results, as the server last told them.

export const store = { state: null, render: () => {} };
let busy = false;

export function say(text, isError = false) {
  const status = document.getElementById("status");
  status.textContent = text;
  status.classList.toggle("error", isError);
}

export async function ask(path, options) {
  const response = await fetch(path, options).catch(() => {
    throw new Error("takealign review has stopped. Your decisions are saved: start it again to go on.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

export async function picture(name, query) {
  const text = await (await ask(`${name}?${new URLSearchParams(query)}`)).text();
  return document.adoptNode(new DOMParser().parseFromString(text, "image/svg+xml").documentElement);
}

export async function post(path, body, done) {
  if (busy) return false;
  busy = true;
  document.body.classList.add("busy");
  say("Working…");
  try {
    store.state = await (await ask(path, { method: "POST", body: JSON.stringify(body) })).json();
    store.render();
    say(store.state.notices.join("\n") || done);
    return true;
  } catch (error) {
    say(error.message, true);
    return false;
  } finally {
    busy = false;
    document.body.classList.remove("busy");
  }
}

export const decide = (choices) => post("decide", choices, "Saved. Export writes it to the DAW files.");
