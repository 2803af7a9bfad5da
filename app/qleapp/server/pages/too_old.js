// Says so in a browser that would otherwise show a blank page. It must run in any browser, so it
// is no module and uses no recent syntax.
if (
  !(
    "supports" in HTMLScriptElement &&
    HTMLScriptElement.supports("importmap") &&
    CSS.supports("selector(:has(a))") &&
    CSS.supports("height", "1dvh")
  )
) {
  document.documentElement.className = "too-old";
}
