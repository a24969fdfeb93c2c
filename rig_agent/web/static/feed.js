// The connection to the server, and the newest message of every topic. It reconnects by itself.

const RETRY_MS = 1000;
// The server sends a frame every two seconds at least; a longer silence is a connection that was lost.
const TIMEOUT_MS = 8000;

export const feed = { entries: new Map(), connected: false, tried: false, readOnly: true, problem: null };

export function connect(onChange) {
  const address = new URL("api/live", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  const socket = new WebSocket(address);
  let watchdog = setTimeout(retry, TIMEOUT_MS);

  function retry() {
    clearTimeout(watchdog);
    socket.onmessage = socket.onclose = null;
    socket.close();
    Object.assign(feed, { connected: false, tried: true });
    onChange();
    setTimeout(async () => {
      // A socket does not say why it was refused. If the token has changed, the page itself asks for it.
      const asked = fetch("./", { signal: AbortSignal.timeout(TIMEOUT_MS) });
      if ((await asked.catch(() => null))?.status === 401) location.reload();
      else connect(onChange);
    }, RETRY_MS);
  }

  socket.onclose = retry;
  socket.onmessage = ({ data }) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(retry, TIMEOUT_MS);
    const frame = JSON.parse(data);
    if (frame.whole) feed.entries.clear();
    for (const { topic, age, message } of frame.entries) {
      feed.entries.set(topic, { message, born: Date.now() - 1000 * age });
    }
    Object.assign(feed, { connected: true, tried: true, readOnly: frame.read_only, problem: frame.problem });
    Object.assign(feed, { signedIn: frame.signed_in, operator: frame.operator });
    onChange();
  };
}
