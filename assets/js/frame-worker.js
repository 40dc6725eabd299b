// @ts-nocheck
// Keeps one frame in flight and sends the newest state next, so replies cannot cross and no backlog can form.
// It has a thread of its own, so that the server works on the next frame while the page draws the last.

import { RETRY, pause, post } from "./post.js";

const TIMEOUT = 4000;
let newest = null;
let busy = false;

onmessage = async ({ data }) => {
  newest = data;
  if (busy) return;
  busy = true;
  for (let failures = 0; newest; ) {
    const { address, ...sent } = newest;
    const reply = await post(address, sent, TIMEOUT * Math.min(1 + failures, 5));
    postMessage({ reply, sent });
    failures = reply.wait ? failures + 1 : 0;
    if (reply.wait) await pause(RETRY * Math.min(failures, 3));
    else if (newest.number === sent.number) newest = null;
  }
  busy = false;
};
