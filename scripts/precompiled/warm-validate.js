import { sampleFiles } from '../../build/demo/sample.js';
import { warm } from './warm.js';

await warm('validate', sampleFiles);
