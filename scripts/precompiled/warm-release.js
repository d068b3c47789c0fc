import { FILES, makeCheckout } from './checkout.js';
import { warm } from './warm.js';

await warm('release', FILES, makeCheckout);
