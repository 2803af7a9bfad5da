// Opens the visitor's session, or says why that failed.
import { openSession } from "qle/bokehjs";
import { askServer, reloadWhenServerIsBack } from "qle/reconnect";

const token = document.getElementById("dashboard")?.dataset.token ?? "";
// A browser that is too old has been told so, and should not take a place on the server.
const canRun = !document.documentElement.matches(".too-old");
if (canRun && !(await openSession(token, "dashboard").catch(() => false))) {
  const reply = await askServer();
  const notice = document.getElementById(reply ? "no-connection" : "no-network");
  // Someone else took the last place; the page that waits for the next one will come.
  if (reply?.status === 503) location.reload();
  else if (notice instanceof HTMLTemplateElement) document.body.append(notice.content);
  if (!reply) reloadWhenServerIsBack();
}
