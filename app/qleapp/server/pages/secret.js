// Takes the teacher's secret out of the address before a projector can show it, even while the
// server is still starting. Only this tab keeps it, for `identity.js`.
try {
  const secret = /^#teacher=(.*)/.exec(location.hash)?.[1];
  if (secret !== undefined) {
    sessionStorage.setItem(`qle-teacher:${location.pathname}`, JSON.stringify(secret));
    history.replaceState(null, "", location.pathname + location.search);
  }
} catch {
  // Storage is switched off, so the secret stays where it is.
}
