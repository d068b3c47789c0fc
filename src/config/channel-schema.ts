import { z } from 'zod';
import { isOnGitHub } from '../release/channels/people.ts';
import { flag, line, listOf, namedList, pause } from './values.ts';

export const people = listOf(
  line
    .regex(/^@?[^\s@,]+$/, 'must be one Slack user or user group, github:LOGIN or github:ORG/TEAM')
    .refine(
      (entry) => !isOnGitHub(entry) || /^[^:]+:[\w-]+(\/[\w-]+)?$/.test(entry),
      'must be github:LOGIN or github:ORG/TEAM',
    ),
);

export const channelList = namedList({
  approvals: z
    .string()
    .regex(/^\d{1,2}$/, 'must be a number of people, up to 99')
    .transform(Number)
    .prefault('0')
    .describe('How many people, besides the one who asks, must approve a promotion to it.'),
  approvers: people
    .optional()
    .describe(
      'The Slack users and user groups, `github:LOGIN`s and `github:ORG/TEAM`s that may approve. By default, those who may promote.',
    ),
  soak: pause.prefault('0s').describe('How long a version must have been in the channel before this one.'),
  auto_promote: flag
    .default(false)
    .describe('Whether it takes the head of the channel before it once the checks pass.'),
  frozen: flag.default(false).describe('Whether every promotion to it is refused.'),
});

export type ChannelRules = z.output<typeof channelList>[number];
