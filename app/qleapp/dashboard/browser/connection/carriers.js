// The two ways that polls and packets travel. Both carry the same text and the same bytes.
import { listen } from "qle/bokehjs";

/**
 * @typedef {object} Carrier
 * @property {() => boolean} isReady
 * @property {(poll: string) => void} send
 */

/**
 * A websocket of its own, which `qle serve` offers. It costs the server a thirtieth as much.
 * @param {string} path
 * @param {string} key
 * @param {(packet: ArrayBuffer) => void} onPacket
 * @param {() => void} onLost
 * @returns {Carrier}
 */
export function socketCarrier(path, key, onPacket, onLost) {
  const address = new URL(path, location.href);
  address.protocol = address.protocol.replace("http", "ws");
  const socket = new WebSocket(address, ["qle", key]);
  socket.binaryType = "arraybuffer";
  socket.onmessage = ({ data }) => onPacket(data);
  socket.onclose = onLost;
  return { isReady: () => socket.readyState === WebSocket.OPEN, send: (poll) => socket.send(poll) };
}

/**
 * The component's own messages, in a notebook and under `panel serve`.
 * @param {Component} component
 * @param {(packet: ArrayBuffer) => void} onPacket
 * @param {() => void} onLost
 * @returns {Carrier}
 */
export function messageCarrier({ model, el }, onPacket, onLost) {
  model.on("msg:custom", onPacket);
  listen(model.document, "connection_lost", onLost);
  return { isReady: () => el.isConnected, send: (poll) => model.send_msg(poll) };
}
