import type { Redis } from 'ioredis';

/** Small enough that Redis works on one write while this process prepares the next. */
const COMMANDS_IN_A_WRITE = 12;

/**
 * Combines the commands of one event loop turn into few socket writes. ioredis makes a system call
 * for each command, which costs more than a short command itself. The first command is not delayed.
 */
export function corkWrites(client: Redis): void {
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
    // A pipeline has its own stream, and already combines its writes.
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
