import type { Logger } from 'pino';
import { Refusal } from '../../release/channels/channels.ts';
import { escapeSlack } from '../../release/slack-text.ts';
import type { SlackReply } from '../../services/slack/client.ts';
import { DirectoryFault } from '../../services/slack/directory.ts';

/** Never fails: whatever happens, the person who asked is told. `work` gives plain text, which is escaped here. */
export async function safeReply(log: Logger, work: Promise<SlackReply>): Promise<SlackReply> {
  const reply = await work.catch((error: unknown) => {
    if (error instanceof Refusal) return toAsker(error.message);
    log.error({ err: error }, 'A Slack command failed.');
    if (error instanceof DirectoryFault)
      return toAsker(`Your rights are unchecked, so nothing was done. ${error.message}`);
    return toAsker("The command failed. The server's log says why.");
  });
  return { ...reply, text: escapeSlack(reply.text) };
}

export function toAsker(text: string): SlackReply {
  return { response_type: 'ephemeral', text };
}
