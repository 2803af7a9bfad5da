// Opens the visitor's session, or says why that failed.
import { openSession } from "qle/bokehjs";

const token = document.getElementById("dashboard")?.dataset.token ?? "";
if (!(await openSession(token, "dashboard"))) {
  const reply = await fetch(location.pathname, { method: "HEAD" }).catch(() => null);
  const notice = document.getElementById("no-connection");
  // Someone else took the last place; the page that waits for the next one will come.
  if (reply?.status === 503) location.reload();
  else if (notice instanceof HTMLTemplateElement) document.body.append(notice.content);
}
