// Buttons and forms that change something.
import { forgetToken, hasToken, post, signIn } from "./api.js";
import { refresh } from "./live.js";

const byId = (id) => document.getElementById(id);
let toastTimer;

function toast(text) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), 5000);
}

// Runs a form's work once at a time, and shows a refusal beside the form.
export async function attempt(form, work) {
  if (form.ariaBusy === "true") return;
  const error = form.querySelector(".error");
  error.textContent = "";
  form.ariaBusy = "true";
  try {
    await work();
  } catch (refusal) {
    if (refusal.status === 401) {
      forgetToken();
      byId("unlock").showModal();
    } else error.textContent = refusal.message;
  } finally {
    form.ariaBusy = "false";
  }
}

function ask(button) {
  if (!hasToken()) return byId("unlock").showModal();
  const { order, title, text, confirm, unit, fields = "" } = button.dataset;
  const dialog = byId("confirm");
  const form = dialog.querySelector("form");
  const submit = form.querySelector('[data-part="confirm"]');
  form.reset();
  form.elements.user.value = localStorage.getItem("user") ?? "";
  byId("confirm-title").textContent = title;
  form.querySelector('[data-part="text"]').textContent = text;
  form.querySelector(".error").textContent = "";
  submit.textContent = confirm;
  submit.className = button.classList.contains("danger") ? "danger solid" : "primary";
  for (const label of form.querySelectorAll("[data-field]")) {
    label.hidden = label.control.disabled = !fields.includes(label.dataset.field);
  }
  form.onsubmit = (event) => {
    event.preventDefault();
    attempt(form, async () => {
      const { user, ...body } = Object.fromEntries(new FormData(form));
      if (user !== undefined) localStorage.setItem("user", user);
      const { unconfirmed } = await post(order, { ...body, unit });
      refresh();
      const doubts = Object.entries(unconfirmed ?? {}).map((doubt) => doubt.join(": "));
      if (doubts.length) throw new Error(["NOT CONFIRMED OFF. Switch these off by hand:", ...doubts].join("\n"));
      dialog.close();
      toast(unconfirmed ? "Every source is off. Parts may still be charged." : "The bench has taken the order.");
    });
  };
  dialog.showModal();
  if (!fields) submit.focus();
}

function send(form) {
  attempt(form, async () => {
    const values = Object.fromEntries(new FormData(form));
    await post(form.dataset.post, form.dataset.wrap ? { [form.dataset.wrap]: values } : values);
    form.reset();
    toast(form.dataset.done);
    await refresh();
  });
}

export async function unlock(typed) {
  const form = byId("unlock-form");
  try {
    await signIn(typed);
  } catch (refusal) {
    const isWrong = refusal.status === 401;
    form.querySelector(".error").textContent = isWrong ? "That is not this bench’s token." : refusal.message;
    byId("unlock")?.showModal();
    return;
  }
  form.reset();
  form.querySelector(".error").textContent = "";
  if ("locked" in document.body.dataset) location.reload();
  else byId("unlock")?.close();
}

export function listen() {
  document.addEventListener("click", ({ target }) => {
    const button = target.closest("button");
    if (button?.dataset.order) ask(button);
    else if (button && "close" in button.dataset) button.closest("dialog").close();
  });
  document.addEventListener("submit", (event) => {
    const form = event.target;
    event.preventDefault();
    if (form.dataset.post) send(form);
    else if (form === byId("unlock-form")) unlock(form.elements.token.value);
  });
}
