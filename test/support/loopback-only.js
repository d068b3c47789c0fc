// Client libraries fall back to the real service when a setting is missed, so tests refuse every socket that is
// not loopback. Plain JavaScript, because child processes load it too, with --import.
import net from 'node:net';

export function isLoopback(host = 'localhost') {
  return host === 'localhost' || host === '::1' || (net.isIPv4(host) && host.startsWith('127.'));
}

const connect = net.Socket.prototype.connect;

net.Socket.prototype.connect = function connectToLoopback(...args) {
  const [first, second] = Array.isArray(args[0]) ? args[0] : args;
  const host = typeof first === 'object' ? first.host : second;
  if (typeof host === 'string' && !isLoopback(host)) throw new Error(`Tests may only connect to loopback, not ${host}`);
  return connect.apply(this, args);
};
