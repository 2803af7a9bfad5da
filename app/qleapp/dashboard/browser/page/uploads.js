// Sends files in pieces, one a poll, so that frames keep coming in between.
import { rounded } from "qle/dom";

/** @typedef {import("qle/feed").Feed} Feed */

const PIECE_BYTES = 250_000;
let lastUpload = Promise.resolve();

/**
 * @param {Blob} blob
 * @returns {Promise<string>}
 */
function asBase64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split("base64,")[1]);
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}

/**
 * @param {Feed} feed
 * @param {File[]} files
 * @param {string} what
 */
async function transfer(feed, files, what) {
  feed.send({ op: "upload", step: "begin" });
  for (const file of files) {
    feed.send({ op: "upload", step: "file", name: file.name });
    for (let start = 0; start < file.size; start += PIECE_BYTES) {
      const data = await asBase64(file.slice(start, start + PIECE_BYTES));
      await feed.send({ op: "upload", step: "piece", data });
    }
  }
  await feed.send({ op: "upload", step: "end", what });
}

/**
 * @param {Feed} feed
 * @param {File[]} files
 * @param {string} what
 */
export function upload(feed, files, what) {
  const megabytes = files.reduce((sum, file) => sum + file.size, 0) / 1e6;
  if (megabytes > feed.uploadMb) {
    const limit = `uploads end at ${feed.uploadMb} MB. The qle command reads larger files.`;
    return feed.emit("notice", `That is ${rounded(megabytes, 3)} MB, and ${limit}`);
  }
  lastUpload = lastUpload
    .then(() => transfer(feed, files, what))
    .catch((error) => feed.emit("notice", `The file could not be read: ${error.message}`));
}
