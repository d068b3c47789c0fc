import { WebAPIPlatformError } from '@slack/web-api';

/** Slack's own outages, its limits, and a workspace's move into an Enterprise organisation. */
const PASSING = [
  'fatal_error',
  'internal_error',
  'org_login_required',
  'rate_limited',
  'ratelimited',
  'request_timeout',
  'service_unavailable',
  'team_added_to_org',
];

/** The error that Slack has refused a call with. Nothing if the same call may work later. */
export function refusalIn(error: unknown): string | undefined {
  return error instanceof WebAPIPlatformError && !PASSING.includes(error.data.error) ? error.data.error : undefined;
}
