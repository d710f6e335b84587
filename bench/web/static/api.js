// The control token stays in this origin's storage: a cookie would also reach other ports.
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const hasToken = () => localStorage.getItem("token") !== null;

export async function post(url, body = {}, token = localStorage.getItem("token")) {
  const isFile = body instanceof Blob;
  const headers = {
    Authorization: `Bearer ${token}`,
    "Content-Type": isFile ? "application/toml" : "application/json",
    "X-Capbench-User": encodeURIComponent(localStorage.getItem("user") || "dashboard"),
  };
  let response;
  try {
    response = await fetch(url, { method: "POST", headers, body: isFile ? body : JSON.stringify(body) });
  } catch {
    throw new Refusal(0, "The service did not answer, so this may not have been done.");
  }
  const answer = await response.json().catch(() => ({ error: response.statusText }));
  if (!response.ok) throw new Refusal(response.status, answer.error);
  return answer;
}

export async function signIn(linkOrToken) {
  const token = linkOrToken.trim().replace(/^.*token=/, "");
  if (!/^[\w-]+$/.test(token)) throw new Refusal(401, "");
  const { right } = await post("/api/session", {}, token);
  localStorage.setItem("token", token);
  localStorage.setItem("right", right);
  document.documentElement.dataset.right = right;
}

export function forgetToken() {
  localStorage.removeItem("token");
  localStorage.removeItem("right");
}
