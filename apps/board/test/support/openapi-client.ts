import Ajv from 'ajv/dist/2020.js';
import { expect } from 'vitest';

/** Calls the API by operation id, and checks requests and responses against the OpenAPI schema. */
export async function openApiClient({ call, get }) {
  const document = await get('/api/openapi.json');
  const ajv = new Ajv({ strict: false, validateFormats: false }).addSchema(document, 'api');
  const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ path, method, ...operation })),
  );

  function check(value, ...place) {
    const steps = [...place, 'content', 'application/json', 'schema'];
    const pointer = steps.map((step) => encodeURIComponent(`${step}`.replaceAll('/', '~1')));
    const validate = ajv.getSchema(`api#/paths/${pointer.join('/')}`);
    expect(validate(value) ? [] : validate.errors).toEqual([]);
  }

  return async (name: string, { id = '', query = {}, body = undefined } = {}) => {
    const { path, method, responses } = operations.find((one) => one.operationId === name);
    const url = `${path.replace(/\{\w+\}/, encodeURIComponent(id))}?${new URLSearchParams(query)}`;
    const answer = await call(method, url, body);
    expect(Object.keys(responses), JSON.stringify(answer.body)).toContain(`${answer.status}`);
    if (body !== undefined) check(body, path, method, 'requestBody');
    if (answer.status !== 204) check(answer.body, path, method, 'responses', answer.status);
    return answer.body;
  };
}
