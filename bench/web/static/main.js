import { listen, unlock } from "./actions.js";
import { goLive } from "./live.js";
import { restylePlots } from "./plots.js";
import { offerStart } from "./start.js";

const root = document.documentElement;

function takeTokenFromLink() {
  const link = location.hash;
  if (!link.startsWith("#token=")) return;
  history.replaceState(null, "", location.pathname + location.search);
  unlock(link);
}

root.dataset.right = localStorage.getItem("right") ?? "";
listen();
takeTokenFromLink();
addEventListener("hashchange", takeTokenFromLink);
if (document.body.dataset.refresh) goLive();
if (document.getElementById("campaign-form")) offerStart();
document.getElementById("theme")?.addEventListener("click", () => {
  root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
  localStorage.setItem("theme", root.dataset.theme);
  restylePlots();
});
