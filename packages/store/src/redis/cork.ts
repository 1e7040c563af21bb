import type { Redis } from 'ioredis';

/** Small enough that Redis works on one write while this process prepares the next. */
const COMMANDS_IN_A_WRITE = 12;

/**
 * Sends the commands of one turn of the event loop in few writes. ioredis makes a system call for
 * each, which costs both ends more than a short command does. The first goes out at once.
 */
export function gatherWrites(client: Redis): void {
  const send = client.sendCommand;
  let corked: Redis['stream'] | undefined;
  let count = 0;

  function flush(): void {
    corked?.uncork();
    corked = undefined;
  }

  function endTurn(): void {
    count = 0;
    flush();
  }

  client.sendCommand = (command, stream) => {
    // A pipeline has a stream of its own, and gathers by itself.
    if (stream || client.status !== 'ready') return send.call(client, command, stream);
    if (count++ === 0) process.nextTick(endTurn);
    else if (!corked) {
      corked = client.stream;
      corked.cork();
    }
    const reply = send.call(client, command);
    if (count % COMMANDS_IN_A_WRITE === 0) flush();
    return reply;
  };
}
