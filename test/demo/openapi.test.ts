import { describe, expect, it } from 'vitest';
import { openApiViolations, webhookViolations } from '../support/openapi.ts';

const exchange = {
  method: 'POST',
  path: '/app/installations/1/access_tokens',
  query: {},
  requestBody: { repository_ids: [2], permissions: { contents: 'read' } },
  status: 201,
  replyType: 'application/json',
  replyBody: { token: 'ghs_example', expires_at: '2030-01-01T00:00:00Z' },
};

describe('the OpenAPI check', () => {
  it.each([
    ['a described exchange', {}],
    ['a rate limit', { status: 429, replyBody: { message: 'Slow down' } }],
    ['an outage', { status: 502, replyBody: 'Bad gateway' }],
  ])('passes %s', (_, change) => {
    expect(openApiViolations([{ ...exchange, ...change }])).toEqual([]);
  });

  it.each([
    [{ method: 'PUT' }, 'no such operation'],
    [{ path: '/app/installations/first/access_tokens' }, 'path parameter installation_id must be integer'],
    [{ query: { page: '1' } }, 'unknown query parameter page'],
    [{ requestBody: { repository_ids: ['2'] } }, 'request/repository_ids/0 must be integer'],
    [{ requestBody: { repositoryIds: [2] } }, 'unknown request field repositoryIds'],
    [{ requestBody: { permissions: { contents: 'all' } } }, 'request/permissions/contents must be equal to one of'],
    [{ status: 200 }, 'undocumented status 200'],
    [{ replyBody: { token: 'ghs_example' } }, "reply must have required property 'expires_at'"],
    [{ status: 429, replyBody: 'Slow down' }, 'reply must be object'],
  ])('faults %j', (change, problem) => {
    expect(openApiViolations([{ ...exchange, ...change }])).toEqual([expect.stringContaining(problem)]);
  });

  it('faults a webhook that is incomplete or unknown', () => {
    const payload = { action: 'closed', number: 1, pull_request: {} };
    expect(webhookViolations([{ event: 'pull_request', payload }])).toContain(
      "pull-request-closed/pull_request must have required property 'title'",
    );
    expect(webhookViolations([{ event: 'pushed', payload: {} }])).toEqual(['pushed: no such webhook in the extract']);
  });
});
