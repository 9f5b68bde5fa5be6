// In the iOS home-screen app, PDFs and other files go to the share sheet, or else to a window that can be closed.
import { isShareSupported, createShareHandler } from "./share.js";

const FILE_EXTENSION_PATTERN = /\.(pdf|xlsx|csv|json|yaml|zip|svg)$/;

async function fetchFile(link) {
  const response = await fetch(link.href);
  if (!response.ok || response.redirected) throw new Error(response.statusText);
  const content = await response.blob();
  return new File([content], link.pathname.split("/").at(-1), { type: content.type });
}

function attachShareHandler(link) {
  const hint = document.createElement("small");
  const requestSecondTap = () => {
    hint.textContent = ` ${document.getElementById("downloads").dataset.ready}`;
    link.append(hint);
  };
  const shareFile = createShareHandler(() => fetchFile(link), requestSecondTap);
  const handleClick = (event) => {
    event.preventDefault();
    hint.remove();
    shareFile().catch(() => {
      link.removeEventListener("click", handleClick); // the server's error page explains the failure
      link.click();
    });
  };
  link.addEventListener("click", handleClick);
}

if (navigator.standalone) {
  for (const link of [...document.links].filter(
    (item) => item.origin === location.origin && FILE_EXTENSION_PATTERN.test(item.pathname),
  )) {
    link.target = "_blank";
    if (isShareSupported("file.pdf", "application/pdf")) attachShareHandler(link);
  }
}
