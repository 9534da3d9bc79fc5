import assert from 'node:assert/strict';
import { oldInput } from '../../src/forms/old-input.js';
import { Secrets } from '../../src/forms/secrets.js';

const kept = (input, sensitive = []) => oldInput(input, Secrets.of(sensitive));
const fields = (names) => Object.fromEntries(names.split(' ').map((name) => [name, 'x']));

describe('old input', () => {
  it('leaves out names that look like passwords or tokens', () => {
    const names = 'password newPassword PASSWORD_CONFIRMATION password2 passwd user_pass pwd passphrase pin otp cvv';
    assert.deepEqual(kept(fields(`${names} token resetToken accesstoken client_secret apiKey api-key csrf`)), {});
  });

  it('keeps names that only contain such letters', () => {
    const harmless = fields('passengers passport compass shipping secretary key');
    assert.deepEqual(kept(harmless), harmless);
  });

  it('leaves out sensitive names and paths at any depth', () => {
    const input = {
      iban: 'x',
      number: '1',
      'card.number': 'x',
      crew: [{ name: 'A', iban: 'x', password: 'x', card: { number: 'x' } }],
    };
    for (const path of ['card.number', 'card[number]', 'crew.*.card.number']) {
      assert.deepEqual(kept(input, ['iban', path]).crew, [{ name: 'A', card: {} }]);
    }
    assert.deepEqual(Object.keys(kept(input, ['iban', 'card.number'])), ['number', 'crew']);
  });

  it('leaves out files', () => {
    const file = new File(['x'], 'a.txt');
    assert.deepEqual(kept({ photo: file, scans: [file], crew: [{ name: 'A', photo: file }] }), {
      crew: [{ name: 'A' }],
    });
  });

  it('drops the largest fields past 32 KB, and keeps their neighbours', () => {
    const [large, medium] = ['é'.repeat(15_000), 'x'.repeat(20_000)];
    const input = { title: 'A', medium, crew: [{ name: 'B', story: large }] };
    assert.deepEqual(kept(input), { title: 'A', medium, crew: [{ name: 'B' }] });
  });

  it('drops a list that is too long even when its items are empty', () => {
    assert.deepEqual(kept({ title: 'A', rows: Array.from({ length: 20_000 }, () => ({})) }), { title: 'A' });
  });

  it('keeps the small fields beside a list of very many small items', () => {
    assert.deepEqual(kept({ title: 'A title', rows: Array.from({ length: 20_000 }, () => ({ a: 1 })) }), {
      title: 'A title',
    });
  });
});
