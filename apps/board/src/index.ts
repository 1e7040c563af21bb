export { type Board, type BoardOptions, createBoard } from './create-board.ts';
export { readPort } from './listen.ts';
export { type RunningBoard, type StartBoardOptions, startBoard } from './start-board.ts';
